"""What synthesis gives: a coupler with its copper and its prediction, and the same with its finished board."""

from dataclasses import dataclass
from typing import NamedTuple

from synth.catalog.resistors import Chip
from synth.catalog.stack import Stack
from synth.core.diagnostics import Diagnostic
from synth.geometry.board.board import Board
from synth.geometry.board.frame import Frame
from synth.geometry.board.sizing import Sizing
from synth.geometry.coupler import Feed, Section
from synth.geometry.dimension_table import Dimensions
from synth.geometry.launch import Lead
from synth.geometry.layout import Layout
from synth.geometry.runs import Run
from synth.geometry.track import Top
from synth.solvers.circuit import Circuit
from synth.solvers.figures import Performance
from synth.spec.spec import Spec
from synth.synthesis.launches.bare_via import ViaSizer, matched_via
from synth.synthesis.launches.launcher import Launcher
from synth.synthesis.prediction import Prediction
from synth.synthesis.targets import Response, Target


@dataclass(frozen=True)
class SectionResult(Section):
    """A coupled section, with its characteristic admittance matrix in siemens by the model used."""

    admittance: tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class FeedResult(Feed):
    """A feed, with its loss in dB/m at the band's centre."""

    dielectric_loss: float
    conductor_loss: float


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """A coupler as designed. Its board is framed, but has no fence, pockets, legend or coupon yet."""

    spec: Spec

    # From the couplings to Zoe and Zoo.
    response: Response
    targets: tuple[Target, ...]

    # From those to widths and gaps.
    dimensions: Dimensions
    cohn: Dimensions | None  # by the paper's method, where another model set the dimensions
    sections: tuple[SectionResult, ...]  # from the input on
    feed: FeedResult  # the main line's

    # From those to copper.
    launcher: Launcher
    frame: Frame
    size: tuple[float, float]  # mm, of the finished outline along x and along y

    # What the copper does.
    prediction: Prediction  # from connector to connector; with no connectors, the same as the next
    coupler_alone: Prediction  # as far as its own ports
    untuned: Performance | None  # of the straight sections as drawn, where the model tuned them

    notes: tuple[str, ...]
    launch_note: str | None  # without connectors: how far the launches, which are left out, may take the directivity
    diagnostics: tuple[Diagnostic, ...]

    @property
    def model(self) -> str:
        """The name of the model that was used."""
        return self.prediction.model.name

    @property
    def circuit(self) -> Circuit:
        """The coupler on its stack, without its launches."""
        return self.coupler_alone.circuit

    @property
    def layout(self) -> Layout:
        """The copper from port to port."""
        return self.circuit.layout

    @property
    def sizing(self) -> Sizing:
        """The standard sizes that the board is built to."""
        return self.launcher.sizing

    @property
    def is_tuned(self) -> bool:
        """Whether the tuner set the dimensions."""
        return self.untuned is not None

    @property
    def as_built(self) -> Performance:
        """The figures with loss, from connector to connector. `require`, the yield and the verdict go by these."""
        return self.prediction.with_loss

    @property
    def solved_leads(self) -> tuple[Lead, ...]:
        """What the prediction has beyond each port: the board's leads, or the straight lines to its bare vias."""
        circuit = self.prediction.circuit
        straight = zip(circuit.ports, circuit.ends, strict=False)
        return self.frame.board.leads or tuple(
            Lead(port, end.launch.shape, (Run(end.length),)) for port, end in straight
        )

    @property
    def all_notes(self) -> tuple[str, ...]:
        """The sentences on the board for the summary."""
        return self.notes


@dataclass(frozen=True, eq=False, repr=False)
class BuiltDesign(Design):
    """A design with its whole board."""

    board: Board

    @property
    def all_notes(self) -> tuple[str, ...]:
        """The sentences on the board for the summary, with those on its pockets and its coupon."""
        return (*self.notes, *self.board.notes)


class Drawing(NamedTuple):
    """What fixes a board's copper and holes besides its spec and its dimensions. A stored result has its own."""

    stack: Stack | None = None  # that the tapers, the fence and the drills are sized for; None for the spec's
    chips: tuple[Chip, ...] = ()  # for each line's termination; none to choose them by their power
    size_via: ViaSizer = matched_via
    drill: float | None = None  # of the ground vias; None to choose it
    tops: tuple[tuple[int, Top], ...] = ()  # each edge connector's track and pad, by port; none to size them


class TunedCircuit(NamedTuple):
    """The finished lines, with their launches attached."""

    circuit: Circuit
    launcher: Launcher
    untuned: Performance | None  # the coupler's figures before it was tuned
    ending: Diagnostic | None = None  # how the tuning ended
