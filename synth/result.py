"""A finished design: everything that the writers need."""

from dataclasses import dataclass

from synth.board.model import Board
from synth.electrical.network import Network
from synth.electrical.targets import Target
from synth.layout.copper import Layout
from synth.performance.figures import Performance
from synth.spec.dimensions import Dimensions
from synth.spec.model import Model, Spec


@dataclass(frozen=True)
class SectionResult:
    """One straight section. The admittance is the characteristic matrix, by the model used."""

    length: float
    widths: tuple[float, ...]
    gaps: tuple[float, ...]
    admittance: tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class Feed:
    """The main line's feed, with its loss in dB/m at the band's centre."""

    width: float
    impedance: float
    dielectric_loss: float
    conductor_loss: float


@dataclass(frozen=True)
class Uncertainty:
    """How far the planar result moved between the tuning mesh and the finer one on which it is reported."""

    coupling_db: float
    directivity_floor_db: tuple[float, ...]  # one a coupling: the directivity if the whole change adds to the leak


@dataclass(frozen=True, eq=False)
class Design:
    """A coupler with its copper, its board and its prediction."""

    spec: Spec
    model: Model
    targets: tuple[Target, ...]
    dimensions: Dimensions
    sections: tuple[SectionResult, ...]  # from the input on
    feed: Feed
    layout: Layout
    board: Board
    network: Network  # over the whole sweep, with loss
    lossless: Network  # over the band
    performance: Performance  # without loss, which is what synthesis aims at
    with_loss: Performance  # which is what `require` is held to
    omissions: tuple[str, ...]  # what the prediction leaves out
    warnings: tuple[str, ...] = ()
    unmet: tuple[str, ...] = ()  # the lines of `require` that are missed
    cohn: Dimensions | None = None  # the paper's method, where another model set the dimensions
    untuned: Performance | None = None  # of the `field` design as drawn, where the planar model tuned it
    uncertainty: Uncertainty | None = None
