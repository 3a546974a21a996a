"""The whole board as a fab presses it. Every file that states a stack takes it from here."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from itertools import accumulate, count
from typing import Literal

from synth.catalog.laminates import LAMINATES, bond_for
from synth.catalog.material import Laminate
from synth.catalog.stack import TOUCH, Dielectric, Entry, Stack, stacked

# Copper: a line's level, a plane that it refers to, a layer between the planes that is etched bare, and a layer
# outside them that is poured with ground.
CopperKind = Literal["signal", "plane", "cleared", "poured"]
DielectricKind = Literal["core", "bond", "air"]

_THICKEST_FILM = 0.13  # an inner layer of no named material is a bond up to this
_THICKEST_PREPREG = 0.5  # and so is one up to this, if a line sinks into it and it is unlike the line's core


@dataclass(frozen=True)
class Ply:
    """One layer of copper or of dielectric."""

    kind: CopperKind | DielectricKind
    thickness: float  # what it adds to the board: for a dielectric, from copper face to copper face
    dielectric: Dielectric | None = None  # as bought, which may be thicker by the copper that sinks into it
    number: int = 0  # of a copper layer, from 1 at the top
    level: int = 0  # of a signal layer: its index in the stack's signals
    etched_on_ply_above: bool = (
        False  # inner copper is etched on the ply above it, and the ply below fills the space beside it
    )
    half: bool = False  # of one sheet, which `dielectric` is; the blank layer inside it exists only in the files

    @property
    def material(self) -> str:
        """The name of the material to buy."""
        if self.dielectric is None:
            return "copper"
        return self.dielectric.material or {"core": "laminate", "bond": "prepreg"}.get(self.kind, "air")


@dataclass(frozen=True)
class Mask:
    """Solder mask, which coats the laminate and the copper evenly.

    The thickness in mm and εr are those of JLCPCB's impedance page, over the laminate. The loss tangent is FR-4's.
    """

    thickness: float = 0.02
    er: float = 3.8
    loss_tangent: float = 0.02

    @property
    def dielectric(self) -> Dielectric:
        """The mask as a layer."""
        return Dielectric(self.thickness, self.er, self.er, self.loss_tangent)


@dataclass(frozen=True)
class Buildup:
    """Plies from the top down, whose thicknesses add up to the board's. It has an even number of copper layers."""

    plies: tuple[Ply, ...]
    stack: Stack  # what lies between the two planes
    tabled: bool = False  # it is a fab's or a user's own table, and was not stacked here
    service: str | None = None  # the fab's name for it, where it is a pooled one
    notes: tuple[str, ...] = ()  # where its figures come from, and which are unconfirmed
    mask: Mask | None = None  # on the top face, where a track runs under it

    @property
    def thickness(self) -> float:
        """The board's thickness over the outer copper, before mask."""
        return round(math.fsum(ply.thickness for ply in self.plies), 7)

    @property
    def copper(self) -> tuple[Ply, ...]:
        """The copper layers, from the top down."""
        return tuple(ply for ply in self.plies if ply.dielectric is None)

    @property
    def planes(self) -> tuple[Ply, ...]:
        """The upper plane and the lower."""
        return tuple(ply for ply in self.plies if ply.kind == "plane")

    def signal(self, level: int) -> Ply:
        """Return the copper layer of a signal level."""
        return next(ply for ply in self.plies if ply.kind == "signal" and ply.level == level)

    def name(self, ply: Ply) -> str:
        """Name a copper layer as KiCad does: `F`, `In1` or `B`."""
        return layer_names(len(self.copper))[ply.number - 1]


def halved(ply: Ply) -> list[Ply]:
    """Split a dielectric with a blank copper layer, which makes an odd count of layers even."""
    half = replace(ply, thickness=ply.thickness / 2, half=True)
    return [half, Ply("cleared", 0.0, half=True), half]


def layer_names(count: int) -> list[str]:
    """Return KiCad's names for so many copper layers, from the top down."""
    return ["F", *(f"In{number}" for number in range(1, count - 1)), "B"]


def numbered(plies: Iterable[Ply]) -> tuple[Ply, ...]:
    """Number the copper layers from 1, in plies that are listed from the top down."""
    numbers = count(1)
    return tuple(ply if ply.dielectric else replace(ply, number=next(numbers)) for ply in plies)


def pressed(stack: Stack, marked: Collection[int] = ()) -> Buildup:
    """Build a board of exactly these layers. `marked` are the indices of those that the spec calls bonds."""
    plies = _plies_upward(stack, marked)
    if len(stack.signals) % 2:
        plies = _with_blank_layer(plies)
    plane = Ply("plane", stack.copper)
    return Buildup(numbered((plane, *reversed(plies), plane)), stack)


def bonded(stack: Stack, frequency: float, bond: Laminate | None = None, marked: Collection[int] = ()) -> Buildup:
    """Put a bond wherever two cores meet: this one, or else one that is sold for the laminate.

    A layer that takes several stock cores becomes that pile. The bond has its values at `frequency` Hz.
    """
    plies = _plies_upward(stack, marked)
    entries: list[Entry] = []
    bonds: list[Dielectric] = []

    def film(core: Dielectric, copper: float) -> list[Dielectric]:
        bonds.append(film_of(bond or bond_for(core.material, core.er), copper, frequency))
        return bonds[-1:] if bonds[-1].thickness else []  # clamped cores touch where no copper parts them

    for i, ply in enumerate(plies):
        on_core = i > 0 and plies[i - 1].kind == "core"
        if ply.dielectric is None:
            carrier = plies[i + 1 if ply.etched_on_ply_above else i - 1].dielectric
            assert carrier
            filling = film(carrier, stack.copper) if on_core and plies[i + 1].kind == "core" else []
            entries += [*filling, "signal down"] if ply.etched_on_ply_above else ["signal", *filling]
        elif ply.kind == "core":
            for place, core in enumerate(_pile(ply.dielectric)):
                entries += [*film(core, 0.0), core] if on_core or place else [core]
        else:
            entries.append(ply.dielectric)
            bonds.append(ply.dielectric)
    if len(entries) == len(plies):
        return pressed(stack, marked)
    layers, signals = stacked(entries, stack.copper)
    marked = [index for index, layer in enumerate(layers) if any(layer is bonding for bonding in bonds)]
    return pressed(replace(stack, layers=layers, signals=signals), marked)


def film_of(bond: Laminate, copper: float, frequency: float | None = None) -> Dielectric:
    """Return the thinnest plies of a bond that bury the copper. Clamped cores stand apart by the copper, in air."""
    buried = [round(ply * max(1, math.ceil(copper / ply - 1e-6)), 6) for ply in bond.cores]
    return Dielectric.of(bond, min(buried, default=copper), frequency)


def _pile(core: Dielectric) -> list[Dielectric]:
    """Split a layer into the stock cores that it is made of. One that no stock makes stays whole."""
    laminate = LAMINATES.get(core.material or "")
    _, count = (laminate and laminate.pile_for(core.thickness)) or (core.thickness, 1)
    return [replace(core, thickness=core.thickness / count)] * count


def _plies_upward(stack: Stack, marked: Collection[int]) -> list[Ply]:
    """List the dielectrics and the signal layers, from the lower plane up."""
    layers = [layer for _, layer in stack.plies]
    bonds = {place for place, (index, _) in enumerate(stack.plies) if index in marked}
    tops = list(accumulate(layer.thickness for layer in layers))
    # Each signal level lies at the top of one layer, and is etched on that layer or hangs from the next.
    seats = {}
    for level, height in enumerate(stack.signals):
        seat = min(range(len(tops) - 1), key=lambda i: min(abs(tops[i] - height), abs(tops[i] - height - stack.copper)))
        seats[seat] = level, height + stack.copper / 2 < tops[seat] - TOUCH
    kinds = [_kind(layers, i, seats, bonds) for i in range(len(layers))]
    plies = []
    for i, (layer, top) in enumerate(zip(layers, tops, strict=True)):
        bottom = top - layer.thickness
        sunk = sum(max(0.0, min(top, z + stack.copper) - max(bottom, z)) for z in stack.signals)
        plies.append(Ply(kinds[i], max(0.0, round(layer.thickness - sunk, 9)), layer))
        if i in seats:
            level, hangs = seats[i]
            hangs = hangs or (not stack.copper and kinds[i] != "core" and kinds[i + 1] == "core")
            plies.append(Ply("signal", stack.copper, level=level, etched_on_ply_above=hangs))
    return plies


def _kind(layers: list[Dielectric], i: int, seats: dict[int, tuple[int, bool]], marked: set[int]) -> DielectricKind:
    layer = layers[i]
    if layer.er == 1:
        return "air"
    laminate = LAMINATES.get(layer.material or "")
    if i in marked or (laminate and laminate.bond):
        return "bond"
    # The cores of the lines that sink into this layer, from below and from above.
    carriers = [layers[i - 1]] if i - 1 in seats and not seats[i - 1][1] else []
    carriers += [layers[i + 1]] if i in seats and seats[i][1] else []
    touched = len({i - 1, i} & seats.keys())
    if marked or laminate or (touched == 2 and not carriers):
        return "core"
    if not touched:  # it must stick to a thicker neighbour, as a foil board's far prepreg does
        carriers = [core for core in layers[max(i - 1, 0) : i + 2] if core.thickness > layer.thickness]
    unlike = any(layer.er != core.er or layer.thickness < core.thickness / 2 for core in carriers)
    thickest_film = _THICKEST_FILM if 0 < i < len(layers) - 1 else 0.0
    return "bond" if layer.thickness <= (_THICKEST_PREPREG if unlike else thickest_film) else "core"


def _with_blank_layer(plies: list[Ply]) -> list[Ply]:
    """Add a core's face that is etched bare, and so adds nothing, since fabs and KiCad count layers in pairs."""
    signal = next(i for i, ply in enumerate(plies) if ply.kind == "signal")
    joints = [i for i in range(1, len(plies)) if plies[i - 1].dielectric and plies[i].dielectric]
    if joints:
        row = min(joints, key=lambda i: ((plies[i - 1].kind == "core") == (plies[i].kind == "core"), abs(i - signal)))
        return [*plies[:row], Ply("cleared", 0.0, etched_on_ply_above=plies[row].kind == "core"), *plies[row:]]
    row = signal + (
        -1 if plies[signal].etched_on_ply_above else 1
    )  # with no such face, it lies in the ply that the line sinks into
    return [*plies[:row], *halved(plies[row]), *plies[row + 1 :]]
