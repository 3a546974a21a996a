"""Measurements laid over a design, and the etch, εr and thickness that explain them."""

from synth.analysis.fit.comparison import Comparison, Curve, Estimate
from synth.analysis.fit.overlay import compare, with_next_spin
from synth.analysis.fit.trl import calibrated

__all__ = ["Comparison", "Curve", "Estimate", "calibrated", "compare", "with_next_spin"]
