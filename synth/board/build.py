"""The board round a drawn coupler."""

import shapely

from synth.board.model import Board, Signal
from synth.layout.copper import Layout
from synth.spec.model import Spec


def build_board(spec: Spec, layout: Layout) -> Board:
    """The lines inside their bounding rectangle."""
    outline = shapely.box(*shapely.total_bounds([trace.polygon for trace in layout.traces]))
    signals = tuple(Signal(trace.polygon, trace.level) for trace in layout.traces)
    return Board(outline, signals, (outline,), tuning_vias=layout.vias)
