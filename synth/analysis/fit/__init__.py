"""Measurements laid over a design, and the etch, εr and thickness that explain them."""

from synth.analysis.fit.evidence import Estimate
from synth.analysis.fit.overlay import Comparison, Curve, compare, with_next_spin
from synth.analysis.fit.trl import calibrate

__all__ = ["Comparison", "Curve", "Estimate", "calibrate", "compare", "with_next_spin"]
