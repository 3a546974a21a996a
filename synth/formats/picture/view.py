"""A window on the board, to scale, and the board's copper and holes drawn in it."""

from collections.abc import Iterable
from dataclasses import dataclass

import shapely
from shapely import affinity
from shapely.geometry.base import BaseGeometry

from synth.formats.picture.marks import Circle
from synth.formats.picture.sheet import INK, Sheet
from synth.geometry.board.board import Board
from synth.geometry.layout import Layout, Point
from synth.synthesis.design import BuiltDesign

LAMINATE = "#eef1e6"
COPPER = ("#e2a05a", "#7fa8d9b0")  # of each signal level; the upper one lets the lower show through
COPPER_EDGE = ("#94561c", "#2f5f9e")
TUNING, FENCE = "#c62828", "#7c8592"
BODY, BODY_EDGE = "#c9a22738", "#7a6212"  # a connector's, which lets the launch show through


@dataclass(frozen=True)
class View:
    """A window in the board's mm, and the corner at which its top left falls on the sheet."""

    window: tuple[float, float, float, float]
    corner: Point
    scale: float

    @classmethod
    def fitted(cls, window: tuple[float, float, float, float], corner: Point, width: float, height: float) -> "View":
        """Return the largest view that fits in a space, centred in its width."""
        left, bottom, right, top = window
        scale = min(width / (right - left), height / (top - bottom))
        return cls(window, (corner[0] + (width - scale * (right - left)) / 2, corner[1]), scale)

    def __call__(self, x: float, y: float) -> Point:
        """Transform a point of the board to the sheet."""
        return self.corner[0] + (x - self.window[0]) * self.scale, self.corner[1] + (self.window[3] - y) * self.scale

    @property
    def frame(self) -> tuple[float, float, float, float]:
        """The window's left, top, right and bottom on the sheet."""
        return (*self.corner, *self(self.window[2], self.window[1]))

    def shape(self, area: BaseGeometry) -> BaseGeometry:
        """Clip an area to the window, and transform it to the sheet."""
        visible = area.intersection(shapely.box(*self.window))
        return affinity.affine_transform(visible, [self.scale, 0, 0, -self.scale, *self(0, 0)])

    def discs(self, discs: Iterable[Circle], min_diameter: float = 0.0) -> list[Circle]:
        """Transform the discs that are wholly in the window to the sheet, and enlarge them to `min_diameter`."""
        left, bottom, right, top = self.window
        return [
            (*self(x, y), max(diameter * self.scale, min_diameter))
            for x, y, diameter in discs
            if left <= x - diameter / 2 and x + diameter / 2 <= right and bottom <= y - diameter / 2 <= top - diameter
        ]


def draw_copper(sheet: Sheet, view: View, board: Board) -> None:
    """Draw the laminate, the lines, the antipads, the tracks, the pockets, the connectors' bodies and the resistors."""
    sheet.area(view.shape(board.outline), LAMINATE)
    sheet.discs(view.discs((launch.x, launch.y, launch.antipad) for launch in board.launches), "white", FENCE)
    for signal in sorted(board.conductors, key=lambda signal: signal.level):
        sheet.area(view.shape(signal.polygon), COPPER[signal.level], COPPER_EDGE[signal.level], 0.3)
    for track in (launch.on_top for launch in board.launches if launch.on_top):
        sheet.area(view.shape(track.opening), "white", FENCE)
        sheet.area(view.shape(track.copper), COPPER[0], INK, 0.3)
    for pocket in board.pockets:
        sheet.area(view.shape(pocket.polygon), edge=INK, weight=0.4)
    for launch in board.launches:
        if launch.body:
            sheet.area(view.shape(launch.body), BODY, BODY_EDGE)
    for resistor in board.terminations:
        sheet.area(view.shape(resistor.body), INK)


def draw_holes(sheet: Sheet, view: View, board: Board) -> None:
    """Draw every hole, large enough to see."""
    sheet.discs(view.discs(((via.x, via.y, via.drill) for via in board.plain_vias), 0.3), FENCE)
    sheet.discs(view.discs(((via.x, via.y, via.drill) for via in board.tuning_vias), 0.7), TUNING)
    sheet.discs(view.discs(((launch.x, launch.y, launch.drill) for launch in board.launches), 0.5), INK)
    sheet.discs(view.discs((hole.x, hole.y, hole.diameter) for hole in board.unplated), "white", INK)
    sheet.discs(view.discs((leg.x, leg.y, leg.drill) for leg in board.legs), BODY_EDGE)


def line_edges_at(layout: Layout, x: float) -> list[tuple[float, float]]:
    """Return the upper and lower edge of each line where it crosses x, nearest the main line."""
    lines = [trace.polygon for trace in layout.traces]
    _, bottom, _, top = shapely.GeometryCollection(lines).bounds
    knife = shapely.LineString([(x, bottom), (x, top)])
    parts = [shapely.get_parts(line.intersection(knife)) for line in lines]
    nearest = [min(pieces, key=lambda piece: abs(piece.centroid.y)) for pieces in parts]
    return [(piece.bounds[3], piece.bounds[1]) for piece in nearest]


def feeds_below(design: BuiltDesign) -> bool:
    """Tell whether any line leaves toward −y."""
    return len(design.circuit.topology.turning_lines) > 1
