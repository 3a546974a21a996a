"""The line on the top face, from an edge connector's dielectric along its pad and its track (theory 10.18).

          coax │ pin on its pad  │ track
    ▓▓▓▓▓▓▓▓▓▓▓│
    ░░░░░░░░░░░│▄▄▄▄▄▄▄▄             The junction is much shorter than a wavelength, so it is a ladder: each slice
    ███████████│ ▀▀▀▀▀▀▀▀▀▀▀▀▀▀▀▀▀▀▀ has the inductance of its static field, and the capacitance of its charge.
    ░░░░░░░░░░░│                 ═══ an inner ground layer
    ▓▓▓▓▓▓▓▓▓▓▓│════════════════════ the bottom face

Both faces meet the connector's body, and the inner layers stop short. Round things are the squares that act as they do.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from synth.catalog.connector import Connector
from synth.catalog.stack import Dielectric, Stack
from synth.core.constants import C0, Complex, Real
from synth.core.network import line_chain
from synth.geometry.launch import LaunchShape
from synth.geometry.track import PinPad, Track
from synth.solvers.launch import statics
from synth.solvers.launch.cavities import Column, depth
from synth.solvers.launch.grid import graded
from synth.solvers.launch.statics import GROUND, SIGNAL, Cells
from synth.solvers.lines import Loss

# The sides of the squares with the logarithmic capacity of a disc, and the conformal radius of a bore, of diameter 1.
_SQUARE_PIN, _SQUARE_BORE = 0.8472, 0.9270
_THINNEST = 0.005  # mm: copper of no thickness is given this, so that it has a cell
_FIRST_VIA = 0.35  # mm from the board's edge, where the wall that stands for a row of vias begins
_FAR = 1e3
_AIR = Dielectric(0.0, 1.0, 1.0)
_Span = tuple[float, float]


class _Block(NamedTuple):
    """A box of metal or dielectric. x is from the board's edge, and z from the underside of the top copper."""

    x: _Span
    y: _Span
    z: _Span
    filling: int | Dielectric


@dataclass(frozen=True, eq=False)
class Ladder:
    """Slices of line, each with its inductance in H, and its capacitance and its G/ω in F."""

    inductance: Real
    capacitance: Real
    leakage: Real

    @property
    def impedance(self) -> float:
        """The impedance of a uniform line."""
        return math.sqrt(self.inductance.sum() / self.capacitance.sum())

    def scaled(self, factors: Real | float) -> "Ladder":
        """Multiply the slices' lengths."""
        return Ladder(self.inductance * factors, self.capacitance * factors, self.leakage * factors)

    def chain(self, frequencies: Real, lossy: bool = False, resistance: Complex | float = 0.0) -> Complex:
        """Return the chain matrix. `resistance` is each slice's, as (slices, frequencies)."""
        omega = 1j * math.tau * frequencies
        series = omega * self.inductance[:, None] + resistance
        shunt = omega * (self.capacitance - 1j * self.leakage * lossy)[:, None]
        impedances = np.sqrt(series / shunt)
        return np.asarray(reduce(np.matmul, line_chain(impedances, impedances * shunt)))


def _ladder(cells: Cells) -> Ladder:
    return Ladder(statics.inductances(cells), *statics.capacitances(cells))


def _overrating(section: Cells) -> float:
    """Return the factor by which a grid overrates a uniform line's L and C: in vacuum their product is known."""
    empty = _ladder(replace(section, er=np.ones_like(section.er)))
    return C0 * math.sqrt(empty.inductance.sum() * empty.capacitance.sum())


def _board(column: Column, track: Track) -> list[_Block]:
    """List the layers from the top down, and the wall. Resin fills the openings of an inner ground layer."""
    board, across, z = (0.0, _FAR), (0.0, _FAR), 0.0
    blocks = [_Block(board, (track.opening / 2, _FAR), (0.0, max(column.grounds[0], _THINNEST)), GROUND)]
    for cavity, copper in zip(column.cavities, column.grounds[1:], strict=True):
        for layer in cavity:
            blocks.append(_Block(board, across, (z - layer.thickness, z), layer))
            z -= layer.thickness
        blocks.append(_Block(board, across, (z - max(copper, _THINNEST), z), GROUND))
        z -= max(copper, _THINNEST)
    return [*blocks, _Block(board, (track.wall, _FAR), (z, 0.0), GROUND)]


def _cells(blocks: Sequence[_Block], marks: Sequence[Sequence[_Span]], growth: float) -> Cells:
    """Lay a grid over some blocks, of which a later one displaces an earlier.

    `marks` lists places on each axis with the step there. The outermost bound the grid.
    """
    lines = []
    for axis, fine in enumerate(marks):
        low, high = min(fine)[0], max(fine)[0]
        faces = [(place, math.inf) for block in blocks for place in (block.x, block.y, block.z)[axis]]
        steps: dict[float, float] = {}
        for place, step in sorted([*fine, *(face for face in faces if low < face[0] < high)]):
            place = next((near for near in steps if place - near < 1e-3), place)
            steps[place] = min(step, steps.get(place, math.inf))
        lines.append(graded(list(steps.items()), high - low, growth=growth)[0])
    centres = [(planes[1:] + planes[:-1]) / 2 for planes in lines]
    shape = tuple(map(len, centres))
    metal, er, loss = np.zeros(shape, dtype=int), np.ones((*shape, 3)), np.zeros(shape)
    for x, y, z, filling in blocks:
        inside = np.ix_(*((low < at) & (at < high) for (low, high), at in zip((x, y, z), centres, strict=True)))
        if isinstance(filling, Dielectric):
            metal[inside], loss[inside] = 0, filling.loss_tangent
            er[inside] = filling.er_in_plane, filling.er_in_plane, filling.er
        else:
            metal[inside] = filling
    return Cells((lines[0], lines[1], lines[2]), metal, er, loss)


def _track_cells(column: Column, track: Track) -> Cells:
    copper, below = max(column.grounds[0], _THINNEST), depth(column.cavities[0])
    step, air = min(track.gap, track.width, below) / 25, 6 * track.opening
    strip = _Block((0.0, _FAR), (0.0, track.width / 2), (0.0, copper), SIGNAL)
    across = [(0.0, math.inf), (track.width / 2, step), (track.opening / 2, step), (max(air, 2 * track.wall), math.inf)]
    through = [(-below - _THINNEST, math.inf), (0.0, step), (copper, step), (air, math.inf)]
    blocks = [*_coat(track, copper), *_board(column, track), strip]
    return _cells(blocks, [[(0.0, math.inf), (1.0, math.inf)], across, through], 0.4)


def _coat(track: Track, copper: float) -> list[_Block]:
    """List any mask: on the laminate, round the track, and round the ground beside it. The copper displaces it."""
    if not track.mask:
        return []
    coat = track.mask.thickness
    spans = ((0.0, _FAR), 0.0), ((0.0, track.width / 2 + coat), copper), ((track.opening / 2 - coat, _FAR), copper)
    return [_Block((0.0, _FAR), across, (0.0, height + coat), track.mask.dielectric) for across, height in spans]


@lru_cache(maxsize=32)
def track_line(column: Column, track: Track) -> Ladder:
    """Return 1 mm of a track."""
    section = _track_cells(column, track).section(0)
    return _ladder(section).scaled(1 / _overrating(section))


def track_resistance(stack: Stack, column: Column, track: Track, frequencies: Real) -> Complex:
    """Return a track's resistance and internal reactance in ohms a mm, with the copper of the lines."""
    if not stack.copper or math.isinf(stack.conductivity):
        return np.zeros(len(frequencies), dtype=complex)
    conductivity = stack.conductivity / 1e3
    direct = 1 / (conductivity * track.width * column.grounds[0])
    skin = np.array([[_skin_factor(column, track)]])
    return Loss(0 * skin, skin, np.array([direct]), conductivity, stack.roughness).series(frequencies)[:, 0, 0]


@lru_cache(maxsize=8)
def _skin_factor(column: Column, track: Track) -> float:
    return statics.skin_factor(_track_cells(column, track).section(0))


def lossy_impedance(stack: Stack, column: Column, track: Track, frequencies: Real) -> Complex:
    """Return a track's characteristic impedance with its loss, over that without (theory 10.19)."""
    line = track_line(column, track)
    series = 1 + track_resistance(stack, column, track, frequencies) / (1j * math.tau * frequencies * line.inductance)
    return np.asarray(np.sqrt(series / (1 - 1j * line.leakage / line.capacitance)))


def top_chain(
    column: Column, shape: LaunchShape, etch: float, frequencies: Real, lossy: bool, resistance: Complex | float
) -> Complex:
    """Return the chain matrix from a launch's connector, or from the end of its track, to the centre of its hole.

    `resistance` is the track's for each mm, which the pad is given too.
    """
    track, pad = shape.track, shape.pin_pad
    assert track
    track = replace(track, width=track.width - etch, gap=track.gap + etch)
    line = track_line(column, track).scaled(track.length - (pad.end if pad else 0.0))
    chain = line.chain(frequencies, lossy, resistance * track.length)
    if not (pad and shape.connector):
        return chain
    pad = replace(pad, width=pad.width - etch, opening=pad.opening + etch)
    return np.asarray(junction(column, shape.connector, pad, track).chain(frequencies, lossy) @ chain)


@lru_cache(maxsize=32)
def junction(column: Column, part: Connector, pad: PinPad, track: Track) -> Ladder:
    """Return what lies between a connector's plane and the end of its pad, as that is seen along a uniform track."""
    cells = _junction_cells(column, part, pad, track)
    x = cells.lines[0]
    coax, on_pad, onward = (cells.section(index) for index in (0, int(np.searchsorted(x, pad.end - 0.002)) - 1, -1))
    factors = np.array([_overrating(section) for section in (coax, on_pad, onward)])
    slices = _ladder(cells).scaled(1 / factors[np.searchsorted([0.0, pad.end], (x[1:] + x[:-1]) / 2)])
    # The uniform lines are taken off as the grid has them, and with them the grid's error in their impedance.
    pieces = _ladder(coax).scaled(x[0] / factors[0]), slices, _ladder(onward).scaled((pad.end - x[-1]) / factors[-1])
    return Ladder(*(np.concatenate([getattr(piece, name) for piece in pieces]) for name in vars(slices)))


def _junction_cells(column: Column, part: Connector, pad: PinPad, track: Track) -> Cells:
    assert part.tab
    copper, board = max(column.grounds[0], _THINNEST), _board(column, track)
    underside = board[-1].z[0]
    tab, pin, bore = _SQUARE_PIN * part.tab.diameter / 2, _SQUARE_PIN * part.pin / 2, _SQUARE_BORE * part.bore / 2
    axis, body, cut = copper + part.tab.diameter / 2, (-_FAR, 0.0), (0.0, pad.end + track.gap)
    inner_grounds = [block.z for block in board[1:-2] if block.filling == GROUND]
    resins = [(z, cavity[-1]) for z, cavity in zip(inner_grounds, column.cavities, strict=False)]
    blocks = [
        *board[:-1],
        board[-1]._replace(x=(_FIRST_VIA, _FAR)),
        *(_Block((0.0, min(pad.start, _FIRST_VIA)), (0.0, _FAR), *resin) for resin in resins),
        _Block(cut, (0.0, _FAR), (0.0, copper), GROUND),
        _Block(cut, (0.0, pad.opening / 2), (0.0, copper), _AIR),
        _Block((pad.end - track.gap, _FAR), (0.0, track.opening / 2), (0.0, copper), _AIR),
        *(_Block(cut, (0.0, pad.opening / 2), *resin) for resin in resins),
        _Block(body, (0.0, _FAR), (-_FAR, _FAR), GROUND),
        _Block(body, (0.0, bore), (axis - bore, axis + bore), Dielectric(0.0, part.er, part.er)),
        _Block(body, (0.0, pin), (axis - pin, axis + pin), SIGNAL),
        _Block((0.0, part.tab.length), (0.0, tab), (copper, axis + tab), SIGNAL),
        _Block((pad.start, pad.end), (0.0, pad.width / 2), (0.0, copper), SIGNAL),
        _Block((pad.end, _FAR), (0.0, track.width / 2), (0.0, copper), SIGNAL),
    ]
    step = min(track.gap, pad.start, (pad.opening - pad.width) / 2, depth(column.cavities[0])) / 3
    widest = max(pad.opening, track.opening, part.bore)
    edges = pad.width / 2, pad.opening / 2, track.width / 2, track.opening / 2
    along = [(x, 1.5 * step) for x in (0.0, pad.start, pad.end)]
    along += [(-0.7 * part.bore, math.inf), (part.tab.length, tab), (cut[1] + 1.5 * track.wall, math.inf)]
    across = [(0.0, math.inf), *((y, step) for y in edges), (tab, tab / 2), (pin, pin / 2), (3 * widest, math.inf)]
    lowest = underside + _THINNEST / 2 if axis - bore > underside else axis - 2 * bore
    through = [(lowest, math.inf), (0.0, step), (copper, step), (axis + tab, tab / 2), (3 * widest, math.inf)]
    through += [(axis + side * pin, pin / 2) for side in (-1, 1)]
    return _cells(blocks, [along, across, through], 0.8)
