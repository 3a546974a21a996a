"""Internal. Measurements laid over a design, and the etch, εr and thickness that explain them."""

from synth.study.fit.comparison import Comparison, Curve, Estimate
from synth.study.fit.overlay import compare, with_next_spin
from synth.study.fit.trl import calibrated

__all__ = ["Comparison", "Curve", "Estimate", "calibrated", "compare", "with_next_spin"]
