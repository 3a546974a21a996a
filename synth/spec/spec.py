"""The checked spec: frozen values in mm, Hz, ohms and dB."""

import math
from collections.abc import Mapping
from dataclasses import astuple, dataclass, field, replace
from typing import Literal

import numpy as np

from synth.catalog.buildup import Buildup
from synth.catalog.connector_choice import Choice
from synth.catalog.fabs import Fab, Rules
from synth.catalog.stack import Stack
from synth.catalog.tolerances import Tolerances, usual_tolerances
from synth.core.constants import Real
from synth.core.diagnostics import Diagnostic
from synth.geometry.coupler import shape_of
from synth.geometry.dimension_table import Dimensions
from synth.geometry.dimensions import Values
from synth.geometry.options import LayoutOptions

ModelName = Literal["cohn", "field", "planar"]
Geometry = Literal["edge", "broadside"]
Profile = Literal["stepped", "taper"]
Cooling = Literal["air", "sink"]
Direction = Literal["forward", "reflected"]


@dataclass(frozen=True)
class Sweep:
    """The Touchstone file's frequencies, in Hz."""

    start: float
    stop: float
    points: int

    @classmethod
    def of(
        cls, band: tuple[float, float], start: float | None = None, stop: float | None = None, points: int | None = None
    ) -> "Sweep":
        """Fill in what is left out: 201 points, from half the band's lower edge to 1.5 times its upper edge."""
        start = min(band[0], stop or math.inf) / 2 if start is None else start
        return cls(start, stop or 1.5 * max(band[1], start), points or 201)

    def frequencies(self, band: tuple[float, float]) -> Real:
        """Space the points evenly. The default sweep has the band's edges and centre put in."""
        points = np.linspace(self.start, self.stop, self.points)
        usual = np.allclose(astuple(self), astuple(Sweep.of(band)), rtol=1e-12)
        return _merge_frequencies(_edges_and_centre(band), points) if usual else points


def with_band(frequencies: Real, band: tuple[float, float]) -> Real:
    """Return the frequencies above 0 Hz, with the band's edges and centre among them."""
    return _merge_frequencies(frequencies[frequencies > 0], _edges_and_centre(band))


def _edges_and_centre(band: tuple[float, float]) -> Real:
    return np.array([band[0], (band[0] + band[1]) / 2, band[1]])


def _merge_frequencies(kept: Real, extra: Real) -> Real:
    """Merge in ascending order, without any extra frequency that only rounding parts from one that is kept."""
    return np.union1d(extra[np.abs(extra[:, None] / kept - 1).min(axis=1) > 1e-9], kept)


@dataclass(frozen=True)
class Require:
    """The limits that must hold over the whole band, in dB."""

    coupling_tolerance: float | None = None
    directivity: float | None = None
    return_loss: float | None = None
    insertion_loss: float | None = None  # the most, with the coupled power
    share: float | None = None  # the spec's `yield`: of the boards that must meet them, as a fraction
    power: float | None = None  # W, at the input

    @property
    def has_limits(self) -> bool:
        """Whether the coupling, the directivity or the return loss is limited. If not, default limits apply."""
        return any(limit is not None for limit in (self.coupling_tolerance, self.directivity, self.return_loss))


DEFAULT_FLATNESS, DEFAULT_DIRECTIVITY, DEFAULT_RETURN_LOSS = 0.5, 25.0, 20.0  # dB; the ripple widens the first
DEFAULT_LIMITS_RULE = "Setting any of the first three removes the defaults of the other two."


@dataclass(frozen=True)
class Connectors:
    """The connector asked for at each port."""

    others: Choice
    by_port: tuple[tuple[int, Choice], ...] = ()

    def at(self, port: int) -> Choice:
        """Return the connector at a port, by its number."""
        return dict(self.by_port).get(port, self.others)


def line_of(key: str, lines: Mapping[str, int]) -> int:
    """Return the line of a dotted key, or else of its nearest parent; 0 where there is none."""
    while key and key not in lines:
        key = key.rpartition(".")[0]
    return lines.get(key, 0)


@dataclass(frozen=True)
class Origin:
    """The file and the text that a spec came from."""

    file: str = "<spec>"
    text: str = ""  # as decoded
    lines: Mapping[str, int] = field(default_factory=dict)  # by dotted key
    notes: tuple[str, ...] = ()  # what the reader had to assume, to be shown as warnings
    board_files: tuple[str, ...] = ()  # the KiCad boards that stack-ups were read from
    stackups: Mapping[str, str] = field(default_factory=dict)  # what was read of each, by its path as typed
    opens_files: bool = True  # or else `stackups` has the only boards that the spec may name
    model: ModelName | None = None  # that the call gave in place of the text's
    chosen: tuple[str, ...] = ()  # the main things that the reader chose, since the text leaves them out

    def placed(self, diagnostic: Diagnostic) -> Diagnostic:
        """Give a diagnostic the place of its key, if it has a key."""
        return replace(diagnostic, place=self.locate(diagnostic.key)) if diagnostic.key else diagnostic

    def locate(self, key: str) -> str:
        """Return `file:line: key`, with the line of the key or else of its nearest parent."""
        line = line_of(key, self.lines)
        place = f"{self.file}:{line}" if line else self.file
        return f"{place}: {key}" if key else place


@dataclass(frozen=True, repr=False)
class Spec:
    """A coupler as asked for, with every default resolved. Make one with `load_spec` or `parse_spec`."""

    band: tuple[float, float]  # both edges are equal for one frequency
    couplings: tuple[float, ...]  # may be empty beside `dimensions`
    directions: tuple[Direction, ...]  # the wave that each coupled line samples
    buildup: Buildup  # the board that the drawing orders
    fab: Fab
    rules: Rules
    tolerances: Tolerances
    connector: Connectors | None  # None where the launches are not `via`, or are bare
    sweep: Sweep
    name: str = "coupler"
    impedance: float = 50.0
    coupled_impedances: tuple[float, ...] = ()  # one a coupled line, or none where all have `impedance`
    geometry: Geometry = "edge"
    crossover: bool = False
    profile: Profile | None = "stepped"  # None where `ripple` leaves it to whichever is the shorter
    sections: int | None = 1  # None for a taper, and where `ripple` or `dimensions` sets their number
    ripple: float | None = None
    length: float | None = None  # of the coupled section, in place of a quarter wave
    size: tuple[float, float] | None = None  # the most that the outline may measure, either way round
    model: ModelName = "planar"
    dimensions: Dimensions | None = None  # to analyse; None beside `keep`, which takes what it needs of them
    keep: Dimensions | None = None
    knots: int | None = None  # of a taper, where `keep` stands beside its `dimensions`
    layout: LayoutOptions = field(default_factory=LayoutOptions)
    require: Require = Require()
    boards: int = 10_000  # in the Monte Carlo yield
    temperature: tuple[float, float] = (-40.0, 85.0)  # °C
    load_swr: float = 2.0  # of the worst load that the power rating allows for; infinite for any load
    duty: float = 1.0  # the share of time for which the power is on
    cooling: Cooling = "air"
    units: Literal["mm", "mil"] = "mm"  # of the printed tables
    candidates: "tuple[Candidate, ...]" = ()  # the stacks to choose from; the other fields are then the first one's
    origin: Origin = field(default_factory=Origin, compare=False, repr=False)

    def __repr__(self) -> str:
        from synth.spec.echo import echo  # which imports this module

        return f"<{echo(self)}>"

    def replace(self, /, **keys: object) -> "Spec":
        """Return a checked copy, with keys and values as a spec file has them: `spec.replace(coupling="25 dB")`.

        None removes a key. Two underscores reach into a group, as in `substrate__copper="2 oz"`. A mapping replaces
        its whole group, unless it cannot stand alone, as `substrate={"copper": "2 oz"}` cannot: then it changes only
        the keys that it has. Raises SpecError.
        """
        from synth.spec.change import replace_keys  # which reads the copy, and so imports this module

        return replace_keys(self, keys)

    @property
    def stack(self) -> Stack:
        """The layers between the two planes."""
        return self.buildup.stack

    @property
    def has_leads(self) -> bool:
        """Whether a lead runs from each port to a matched launch: of a connector, a top track or a termination."""
        return bool(self.connector) or self.layout.has_top_ports

    @property
    def kept(self) -> Values:
        """The lengths of `keep`, by dimension."""
        return self.keep.parsed if self.keep else {}

    @property
    def fixed(self) -> Values:
        """The lengths that are not to be designed: those of `dimensions`, or else of `keep`."""
        return self.dimensions.parsed if self.dimensions else self.kept

    @property
    def is_long_work(self) -> bool:
        """Whether its design takes seconds, and so gains by worker processes."""
        return bool(self.candidates) or self.model == "planar"

    @property
    def centre(self) -> float:
        """The band's centre frequency."""
        return (self.band[0] + self.band[1]) / 2

    @property
    def lines(self) -> int:
        """The number of lines side by side. From +y down: the first coupled line, the main line, the second."""
        return shape_of(self.dimensions.parsed)[0] if self.dimensions else len(self.couplings) + 1

    @property
    def reversed_lines(self) -> tuple[int, ...]:
        """The indices, from +y down, of the lines that sample the reflected wave."""
        return tuple(2 * place for place, direction in enumerate(self.directions) if direction == "reflected")

    @property
    def line_impedances(self) -> tuple[float, ...]:
        """The port impedance of each line, from +y down."""
        first, *rest = self.coupled_impedances or (self.impedance,) * (self.lines - 1)
        return (first, self.impedance, *rest)


@dataclass(frozen=True)
class Candidate:
    """One of the stacks that a spec lists, and the spec that names it alone."""

    material: str  # empty for a `stackup` or a bare `er`
    ground_spacing: float  # as the spec gives it; of a `stackup`, from plane to plane
    stackup: str  # a service's name or a board's path, or empty
    spec: Spec


def default_tolerances(spec: Spec) -> Tolerances:
    """Return the tolerances that a spec has if it gives none."""
    return usual_tolerances(spec.buildup, spec.fab, spec.impedance, bool(spec.connector))


def has_usual_tolerances(spec: Spec) -> bool:
    """Tell whether every one of a spec's tolerances is at its default."""
    return spec.tolerances == default_tolerances(spec)
