"""Internal. What analysers and solvers write, checked against the spec and put in the coupler's port numbers."""

from synth.study.measured.sources import Measurement, Source, read_all

__all__ = ["Measurement", "Source", "read_all"]
