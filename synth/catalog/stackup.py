"""A fab's table of layers, with the signal and its planes chosen, as a board and the stack that its lines see."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import count, pairwise

from synth.catalog.buildup import Buildup, Ply, halved, layer_names
from synth.catalog.stack import Dielectric, Stack

Table = Sequence[Ply]  # from the top down; its copper is all `poured` until `assigned` gives each layer its job


class Unmakeable(Exception):
    """A table that no fab can press, or a choice of layers that is no stripline."""

    def __init__(self, cause: str, row: int | None = None) -> None:
        super().__init__(cause)
        self.row = row  # the index in the table, where the fault is one row's


def foil(thickness: float) -> Ply:
    """A row of copper."""
    return Ply("poured", thickness)


def names_of(table: Table) -> list[str]:
    """Of its copper layers, from the top down."""
    return layer_names(sum(ply.dielectric is None for ply in table))


def check(table: Table) -> None:
    """Raise Unmakeable unless copper and dielectric alternate, with prepreg between every two cores."""
    for row, side in ((0, "top"), (len(table) - 1, "bottom")):
        if table[row].dielectric:
            raise Unmakeable(f"the {side} layer must be copper. Leave out the mask, and add the outer foil.", row)
    names = iter(names_of(table))
    above: list[str] = []  # each row's own name, or that of the copper above it
    if (layers := len(names_of(table))) < 3:
        raise Unmakeable(f"has {layers} copper layers, and stripline needs a plane on each side. Use four.")
    for ply in table:
        above.append(above[-1] if ply.dielectric else next(names))
    for row, (upper, lower) in enumerate(pairwise(table), 1):
        if not upper.dielectric and not lower.dielectric:
            raise Unmakeable(f"{above[row]} touches {above[row - 1]}. Put a core or a prepreg between them.", row)
    solid = [row for row, ply in enumerate(table) if ply.dielectric]
    for first, second in pairwise(solid):
        if table[first].kind == table[second].kind == "core":
            where = f"below {above[second]}" if second == first + 1 else f"on both sides of {above[second]}"
            way_out = "Put a prepreg between them, or make one of them a prepreg."
            raise Unmakeable(f"nothing bonds the two cores {where}. {way_out}", second)


def usable(table: Table) -> list[int]:
    """The indices of the copper layers that are not blank, which an inner one of no thickness among real ones is."""
    foils = [ply.thickness for ply in table if ply.dielectric is None]
    return [i for i, thickness in enumerate(foils) if thickness or i in (0, len(foils) - 1) or not any(foils[1:-1])]


def planes_for(table: Table, signals: Sequence[int], planes: Sequence[int]) -> tuple[int, int]:
    """The upper and the lower plane: those given, or the signals' neighbours. All are indices among the copper."""
    names, layers, top, bottom = names_of(table), usable(table), min(signals), max(signals)
    inner = " or ".join(names[layer] for layer in layers[1:-1])
    for layer, side in ((0, "above"), (len(names) - 1, "below")):
        if layer in signals:
            raise Unmakeable(f"{names[layer]} has no plane {side} it, so a line there is microstrip. Use {inner}.")
    for layer in {*signals, *planes} - {*layers}:
        raise Unmakeable(f"{names[layer]} is blank, since it has no thickness. The inner layers with copper: {inner}.")
    nearest = layers[layers.index(top) - 1], layers[layers.index(bottom) + 1]
    upper, lower = sorted(planes) or nearest
    if upper >= top or lower <= bottom:
        signal, side = (top, "above") if upper >= top else (bottom, "below")
        way_out = f"`planes: [{names[nearest[0]]}, {names[nearest[1]]}]`"
        raise Unmakeable(f"{names[signal]} has no plane {side} it. Give one plane on each side, as in {way_out}.")
    return upper, lower


def assigned(table: Table, signals: Sequence[int], planes: tuple[int, int], metal: Stack) -> Buildup:
    """The board, with the conductivity and roughness of `metal`. Layers are indices among the copper, from the top.

    Copper between the planes that carries no line is cleared, and copper outside them is poured.
    """
    rows = [row for row, ply in enumerate(table) if ply.dielectric is None]
    plies = list(table)
    for layer, row in enumerate(rows):
        if 0 < layer < len(rows) - 1:
            plies[row] = replace(plies[row], hangs=_hangs(table, row))
        if layer in signals:
            plies[row] = replace(plies[row], kind="signal", level=sum(other > layer for other in signals))
        elif planes[0] <= layer <= planes[1] or layer not in usable(table):
            plies[row] = replace(plies[row], kind="plane" if layer in planes else "cleared")
    if len({table[rows[layer]].thickness for layer in signals}) > 1:
        both = " and ".join(names_of(table)[layer] for layer in sorted(signals))
        raise Unmakeable(f"{both} differ in thickness, and the models take one. Choose two layers that are alike.")
    stack = _between(plies[rows[planes[0]] + 1 : rows[planes[1]]], metal)
    numbers = count(1)
    numbered = (ply if ply.dielectric else replace(ply, number=next(numbers)) for ply in _even(plies))
    return Buildup(tuple(numbered), stack, tabled=True)


def _hangs(table: Table, row: int) -> bool:
    """Copper is etched on its core. Between two prepregs, it is on the one that was pressed first: the inner one."""
    if "core" in (table[row - 1].kind, table[row + 1].kind):
        return table[row - 1].kind == "core"
    return 2 * row >= len(table)


def _between(plies: Sequence[Ply], metal: Stack) -> Stack:
    """Of the plies between two planes, from the top down. Prepreg fills the space that each copper layer opens."""
    heights = [ply.thickness for ply in plies]
    for row, ply in enumerate(plies):
        if ply.dielectric is None:
            heights[row + (1 if ply.hangs else -1)] += ply.thickness
    layers: list[Dielectric] = []
    signals = []
    for row, ply in reversed(list(enumerate(plies))):
        if ply.dielectric and heights[row]:
            layers.append(replace(ply.dielectric, thickness=round(heights[row], 9)))
        elif ply.kind == "signal":
            signals.append(math.fsum(layer.thickness for layer in layers) - ply.thickness * ply.hangs)
    copper = next(ply.thickness for ply in plies if ply.kind == "signal")
    return replace(metal, layers=tuple(layers), signals=tuple(signals), copper=copper)


def _even(plies: list[Ply]) -> list[Ply]:
    """With a blank layer inside the lowest dielectric, if the count is odd. The other layers keep their names."""
    return [*plies[:-2], *halved(plies[-2]), plies[-1]] if len(names_of(plies)) % 2 else plies
