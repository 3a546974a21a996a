"""The pooled services known by name: the boards that fabs sell at their lowest prices."""

import math
import re
from dataclasses import dataclass
from typing import NamedTuple

from synth.catalog.buildup import Ply
from synth.catalog.material import values_at
from synth.catalog.stack import Dielectric
from synth.catalog.stackup import foil
from synth.core.constants import C0

_THIN = 1 / 11  # of a wavelength: the most between the planes; chosen, from where boards begin to resonate


class Sheet(NamedTuple):
    """One dielectric, as the fab lists it."""

    material: str
    thickness: float
    er: float
    loss_tangent: float
    er_tolerance: float | None = None  # where the material's own does not cover what the fab leaves open


@dataclass(frozen=True)
class Service:
    """A symmetric board with foil on prepreg outside."""

    name: str
    fab: str
    sheets: tuple[Sheet, ...]  # from the outside to the centre: prepreg, core, prepreg
    copper: tuple[float, float]  # outer and inner, in mm
    source: str
    unconfirmed: str
    frequency: float | None = None  # at which εr holds; where the fab states none, it is taken at the band's centre
    aliases: tuple[str, ...] = ()
    # For lines on one level, where In1 is not the best: the signal and its planes, with the distance between those.
    # They are in the order of their expected figures.
    best_layers: tuple[tuple[str, str, str, float], ...] = ()

    def layers_for(self, top: float, buried: bool = False) -> tuple[str, str, str] | None:
        """Return the best signal layer and planes that do not resonate in a band that ends at `top` Hz.

        A `buried` coupler leaves the top layer free for tracks.
        """
        widest = _THIN * C0 / (top * math.sqrt(max(sheet.er for sheet in self.sheets)))
        allowed = [layers for layers in self.best_layers if not (buried and layers[1] == "F")]
        thin_enough = [layers for layers in allowed if layers[3] <= widest] or allowed[-1:]
        return thin_enough[0][:3] if thin_enough else None

    def table(self, frequency: float) -> list[Ply]:
        """List the plies from the top down, with εr and loss at this frequency in Hz."""
        outer, inner = self.copper
        half = []
        for i, (material, thickness, er, loss, _) in enumerate(self.sheets):
            if self.frequency:
                er, loss = values_at([(self.frequency, er, loss)], frequency)
            layer = Dielectric(thickness, round(er, 4), round(er, 4), round(loss, 6), material)
            half += [foil(inner if i else outer), Ply("core" if i % 2 else "bond", thickness, layer)]
        return half + half[-2::-1]


_LOSS = 0.02  # usual for FR-4, where the fab gives none
_JLC = "JLCPCB's impedance page and calculator, second hand"
_JLC_DOUBT = (
    "JLCPCB gives no loss tangent and no frequency. Its page has 4.6 for the core's er, and its calculator about 4.4."
)
_2116 = Sheet("2116 prepreg", 0.1088, 4.16, _LOSS)
_3313 = Sheet("3313 prepreg", 0.0994, 4.1, _LOSS)

SERVICES = (
    Service(
        "JLC04161H-7628", "jlcpcb", (Sheet("7628 prepreg", 0.2104, 4.4, _LOSS), Sheet("FR-4", 1.065, 4.6, _LOSS)),
        (0.035, 0.0152), _JLC, _JLC_DOUBT,
    ),
    Service("JLC04161H-3313", "jlcpcb", (_3313, Sheet("FR-4", 1.265, 4.6, _LOSS)), (0.035, 0.0152), _JLC, _JLC_DOUBT),
    Service(
        "JLC06161H-3313", "jlcpcb", (_3313, Sheet("FR-4", 0.55, 4.6, _LOSS), _2116),
        (0.035, 0.0152), _JLC, _JLC_DOUBT,
        # On In1 a line is a fifth as wide, and real boards have 3 dB less directivity.
        best_layers=(("In2", "F", "B", 1.47), ("In2", "In1", "In4", 1.24), ("In2", "In1", "In3", 0.67)),
    ),
    Service(
        "OSH Park 4-layer", "oshpark",
        (Sheet("FR408HR 2113 prepreg", 0.1999, 3.61, 0.009), Sheet("FR408HR", 0.9906, 3.61, 0.009, 0.2)),
        (0.0432, 0.0175), "OSH Park, 4 Layer Prototype Service; the loss tangent is Isola's",
        "OSH Park gives no er for the core, so it has the prepreg's, within 0.2. "
        "In a shortage, OSH Park uses another laminate.",
        1e9, ("OSH Park 4-layer FR408HR", "OSH Park"),
    ),
    Service(
        "PCBWay 4-layer", "pcbway", (Sheet("7628 prepreg", 0.1715, 4.74, _LOSS), Sheet("FR-4", 1.03, 4.6, _LOSS)),
        (0.035, 0.035), "PCBWay's table of laminated structures, for 30 % of inner copper, second hand",
        "PCBWay gives no loss tangent and no frequency. With more inner copper, its prepreg is up to 0.1855 mm.",
    ),
    Service(
        "Aisler 4-layer HD", "aisler", (Sheet("R-1551(W)", 0.138, 4.3, _LOSS), Sheet("R-1566(W)", 1.113, 4.6, _LOSS)),
        (0.035, 0.035), "Aisler's KiCad template of May 2024, in AislerHQ/aisler-support",
        "Aisler's template gives no loss tangent and no frequency.", aliases=("Aisler 4-layer",),
    ),
)  # fmt: skip


def service_named(name: str) -> Service | None:
    """Find a service by name, in any case and with any separators. `4L`, `4 layers` and `four-layer` are alike."""

    def letters(text: str) -> str:
        return re.sub(r"(4|four)(layers?|l)?$|(4|four)(layers?|l)", "4l", re.sub(r"[\W_]", "", text.casefold()))

    return next((pool for pool in SERVICES if letters(name) in map(letters, (pool.name, *pool.aliases))), None)
