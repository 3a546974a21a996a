"""Internal. What analysers and solvers write, checked against the spec and put in the coupler's port numbers."""

from synth.study.measured.sources import Measurement, Source, read_all
from synth.study.measured.standards import GivenStandards, Standards, read_standards

__all__ = ["GivenStandards", "Measurement", "Source", "Standards", "read_all", "read_standards"]
