"""A finished design: everything that the writers need."""

from dataclasses import dataclass

from synth.board.model import Board
from synth.electrical.network import Network
from synth.layout.copper import Layout
from synth.spec.dimensions import Dimensions
from synth.spec.model import Model, Spec


@dataclass(frozen=True, eq=False)
class Design:
    """A coupler with its copper, its board and its prediction."""

    spec: Spec
    model: Model
    dimensions: Dimensions
    layout: Layout
    board: Board
    network: Network  # over the whole sweep, with loss
    warnings: tuple[str, ...] = ()
