"""The board along the hole: cavities between ground layers, in which each mode is a transmission line (theory 10.3).

Admittances are susceptances, in units of 1/η0. They are real without loss.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from synth.catalog.buildup import Buildup
from synth.catalog.stack import Dielectric
from synth.core.constants import Array, Real

Layers = tuple[Dielectric, ...]  # from the top down


class TwoPort(NamedTuple):
    """The susceptances of some layers between their upper and their lower face, each with an entry a mode."""

    upper: Array
    across: Array
    lower: Array

    def cascade(self, below: "TwoPort") -> "TwoPort":
        """Join these layers to those below them."""
        joint = self.lower + below.upper
        across = -self.across * below.across / joint
        return TwoPort(self.upper - self.across**2 / joint, across, below.lower - below.across**2 / joint)


@dataclass(frozen=True)
class Column:
    """Everything that the hole passes through, from the top down."""

    cavities: tuple[Layers, ...]  # each between two ground layers
    grounds: tuple[float, ...]  # the thickness of each of those
    signal: int  # the cavity that holds the line
    above: int  # how many of its layers lie above the middle of the line's copper
    copper: float  # that copper's thickness

    @classmethod
    def of(cls, buildup: Buildup, level: int) -> "Column":
        """Read the column from a buildup, for a line on a signal level."""
        stack, plies = buildup.stack, buildup.plies
        rows = [row for row, ply in enumerate(plies) if ply.kind in ("plane", "poured")]
        cavities = [
            tuple(replace(ply.dielectric, thickness=ply.thickness) for ply in plies[a + 1 : b] if ply.dielectric)
            for a, b in pairwise(rows)
        ]
        signal = [plies[row].kind for row in rows].index("plane")
        upper, lower = _cut(stack.layers[::-1], stack.spacing - stack.signals[level] - stack.copper / 2)
        cavities[signal] = upper + lower
        return cls(tuple(cavities), tuple(plies[row].thickness for row in rows), signal, len(upper), stack.copper)

    @property
    def halves(self) -> tuple[Layers, Layers]:
        """The layers of the line's cavity above the line, and those below it."""
        return self.cavities[self.signal][: self.above], self.cavities[self.signal][self.above :]

    @property
    def densest(self) -> float:
        """The highest εr of any layer."""
        return max(layer.er for cavity in self.cavities for layer in cavity)

    def changed(self, er: float, thickness: float) -> "Column":
        """Return the column with `er` added to every solid layer, and each thicker by the share `thickness`."""

        def changed_layer(layer: Dielectric) -> Dielectric:
            added = er if layer.er > 1 else 0.0
            thicker = layer.thickness * (1 + thickness)
            return replace(layer, thickness=thicker, er=layer.er + added, er_in_plane=layer.er_in_plane + added)

        return replace(self, cavities=tuple(tuple(map(changed_layer, cavity)) for cavity in self.cavities))


def depth(layers: Layers) -> float:
    """Return the layers' total thickness in mm."""
    return sum(layer.thickness for layer in layers)


def _cut(layers: Sequence[Dielectric], level: float) -> tuple[Layers, Layers]:
    """Return the layers above a level, in mm from the top, and those below."""
    spans = list(zip(layers, pairwise([0.0, *accumulate(layer.thickness for layer in layers)]), strict=True))
    upper = (replace(layer, thickness=min(end, level) - start) for layer, (start, end) in spans if start < level - 1e-7)
    lower = (replace(layer, thickness=end - max(start, level)) for layer, (start, end) in spans if end > level + 1e-7)
    return tuple(upper), tuple(lower)


def two_port(layers: Layers, cutoffs: Real, electric: Array, k: float, lossy: bool) -> TwoPort:
    """Return the layers' susceptances for modes of these squared cut-offs, at the free-space wavenumber k in 1/mm.

    A mode is TM or TEM where `electric` is true, and else TE.
    """
    slices = []
    for layer in layers:
        loss = 1 - 1j * (layer.loss_tangent if lossy else 0.0)
        across, through = layer.er_in_plane * loss, layer.er * loss
        decay = np.sqrt(np.where(electric, across / through, 1) * cutoffs - k * k * across + 0j)
        admittance = np.where(electric, k * across / decay, -decay / k)
        fall = np.exp(-decay * layer.thickness)
        rest = -np.expm1(-2 * decay * layer.thickness)
        diagonal = admittance * (1 + fall * fall) / rest  # coth, without overflow
        mutual = -2 * admittance * fall / rest  # −csch
        slices.append(TwoPort(diagonal, mutual, diagonal))
    ladder = reduce(TwoPort.cascade, slices)
    return ladder if lossy else TwoPort(*(entry.real for entry in ladder))
