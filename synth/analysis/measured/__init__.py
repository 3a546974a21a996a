"""What analysers and solvers write, checked against the spec and put in the coupler's port numbers."""

from synth.analysis.measured.sources import Measurement, Source, read_all
from synth.analysis.measured.standards import GivenStandards, Standards, read_standards

__all__ = ["GivenStandards", "Measurement", "Source", "Standards", "read_all", "read_standards"]
