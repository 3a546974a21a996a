"""The fab's rules, checked on the finished geometry."""

from itertools import combinations

from synth.board.model import Board
from synth.errors import BuildError
from synth.spec.model import Spec


def check(spec: Spec, board: Board) -> None:
    """Raise a BuildError if two lines touch."""
    for a, b in combinations(board.signals, 2):
        if a.level == b.level and a.polygon.intersects(b.polygon):
            raise BuildError("two lines touch. Widen their gap.", "dimensions")
