"""What a comparison with measurements finds."""

from dataclasses import dataclass, field

from synth.analysis.measured import Measurement
from synth.core.constants import Real
from synth.core.network import Network
from synth.geometry.dimensions import Values
from synth.solvers.deviation import NOMINAL, Deviation

COVERAGE = 1.96  # standard errors on each side, for 95 %


@dataclass(frozen=True, eq=False)
class Curve:
    """One measured S as a magnitude, with the model's at the same frequencies."""

    ports: tuple[int, int]  # out, in
    kind: str  # through, coupled, isolated, reflection or other
    frequencies: Real = field(repr=False)  # Hz; the next three have an entry for each
    measured: Real = field(repr=False)
    predicted: Real = field(repr=False)
    fitted: Real = field(repr=False)
    in_band: tuple[float, ...]  # those three in dB: the mean of a through or coupled wave, and the worst of any other


@dataclass(frozen=True)
class Estimate:
    """A value with its standard error, which allows for the noise, the launches and the calibration."""

    value: float
    error: float

    @property
    def margin(self) -> float:
        """Half the width of the `interval`."""
        return COVERAGE * self.error

    @property
    def interval(self) -> tuple[float, float]:
        """The range that holds the true value 95 times in 100."""
        return self.value - self.margin, self.value + self.margin


@dataclass(frozen=True, eq=False)
class Comparison:
    """Measurements laid over a design. An estimate is None where they do not determine it, or are not `explained`."""

    files: tuple[Measurement, ...] = field(repr=False)  # with the launches calibrated out, if there are standards
    curves: tuple[Curve, ...] = field(repr=False)
    warnings: tuple[str, ...]
    explained: bool = False  # by a board that a fab might make
    etch: Estimate | None = None  # mm off each line's whole width
    er: Estimate | None = None  # added to the spec's
    thickness: Estimate | None = None  # added to every layer's, as a share of it
    extra_loss: Estimate | None = None  # dB on every path at the band's centre, as from connectors
    # Where the thickness is not determined: the share of it that the intervals allow for, and the etch if it is exact.
    thickness_allowed: float | None = field(default=None, repr=False)
    etch_if_exact: Estimate | None = field(default=None, repr=False)
    board: Deviation = field(default=NOMINAL, repr=False)  # that was fitted
    calibrated: tuple[int, ...] = ()  # the ports whose launches the standards took out
    predicted: Network | None = field(default=None, repr=False)  # to the standards' planes, if there are any
    next_spin: Values | None = field(default=None, repr=False)  # mm to add to each dimension, if the fit is trusted
