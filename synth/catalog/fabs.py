"""The fabs that are known by name, with their rules, their tolerances and what their ordinary price covers."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Literal

Family = Literal["FR-4", "RO4000", "PTFE", "other"]  # of laminates and their bonds
DRILL_STEP = 0.05  # mm, between stock drills
# The least sizes in mm of a new KiCad 9 project: a hole, its ring, the way from its wall to copper or to another
# hole's, and the gap between two nets.
KICAD_DRILL, KICAD_RING, KICAD_TO_HOLE, KICAD_CLEARANCE = 0.3, 0.1, 0.25, 0.2


@dataclass(frozen=True)
class Rules:
    """The fab's limits."""

    min_width: float = 0.1
    min_gap: float = 0.1
    min_drill: float = 0.4  # for the tuning vias
    via_clearance: float = 0.2  # from a hole's wall to signal copper
    max_aspect: float = 10.0
    edge_clearance: float = 0.3  # from copper to a routed edge, away from the ports
    # The rest are the fab's alone, and no keys of a spec.
    ordinary_drill: float = 0.4  # the smallest at no surcharge, and so the default of `min_drill`
    fine_drill: float = 0.3  # the smallest that it is asked for unless `min_drill` is changed

    @property
    def drill_limit(self) -> float:
        """The smallest drill allowed. With the default `min_drill`, a hole that must be finer may be `fine_drill`."""
        return self.fine_drill if math.isclose(self.min_drill, self.ordinary_drill) else self.min_drill

    def stock_drill(self, least: float, depth: float) -> float:
        """Return the thinnest stock drill of at least this size, for a plated hole of this depth."""
        return round(math.ceil(max(least, depth / self.max_aspect) / DRILL_STEP - 1e-9) * DRILL_STEP, 6)

    def smallest_drill(self, depth: float) -> float:
        """Return the thinnest stock drill that `min_drill` allows, for a plated hole of this depth."""
        return self.stock_drill(self.min_drill, depth)


@dataclass(frozen=True)
class Offer:
    """The multilayer boards that a fab makes. The defaults are usual in the trade, and no fab's own."""

    families: tuple[Family, ...] = ("FR-4", "RO4000")  # at its ordinary price for that laminate
    refused: tuple[Family, ...] = ()  # of which it makes no whole multilayer; any other family is a special order
    custom_stacks: bool = True  # it presses a customer's own stack, and not only those that it lists
    thickness: float = 2.4  # the most at its ordinary price
    max_thickness: float = math.inf
    size: tuple[float, float] | None = None  # of its largest ordinary board, or None for what a usual panel holds
    area: float = math.inf  # of its largest ordinary board, in mm²


@dataclass(frozen=True)
class Fab:
    """A maker of boards. Sizes in a design are always of a hole's wall, as it is drilled."""

    name: str  # as a spec gives it
    title: str
    rules: Rules
    oversize: float  # how much larger than the drill file's size it drills a plated hole; 0 if it drills as written
    oversize_confirmed: bool = False
    thickness: float | None = None  # its ± on each dielectric as a fraction, or None for the laminate's
    drill_position: float | None = None  # its ± in mm, or None for the usual one
    etch_share: float | None = None  # its ± on a line's width as a fraction, or None for the usual etch
    source: str = ""
    pin_oversize: float = 0.1  # how much larger than its finished size it drills a hole for a pin or a leg
    offer: Offer = Offer()
    hole_tolerance: float = 0.10  # by which a finished hole may be under size; the default is usual in the trade
    fills_from: int | None = None  # the fewest copper layers at which its ordinary price has filled and capped vias

    def fills_vias(self, copper_layers: int) -> bool:
        """Tell whether filled and capped vias are in the ordinary price of a board with this many copper layers."""
        return self.fills_from is not None and copper_layers >= self.fills_from

    def ordered(self, drill: float) -> float:
        """Return the size to put in the drill file, for a plated hole whose wall is to have this diameter."""
        return round(drill - self.oversize, 6)


# Chosen as usual in the trade, for what no fab in the table publishes.
_OVERSIZE = 0.10

_NOT_FR4: tuple[Family, ...] = ("RO4000", "PTFE", "other")


def _rules(width: float, gap: float, clearance: float, drill: float, fine_drill: float, **others: float) -> Rules:
    """Gather a fab's rules. Each drill is a size in the drill file, plus the fab's oversize."""
    return Rules(width, gap, drill, clearance, ordinary_drill=drill, fine_drill=fine_drill, **others)


_TABLE = (
    Fab(
        "jlcpcb", "JLCPCB", _rules(0.09, 0.09, 0.2, 0.3, 0.3), 0.0, thickness=0.10, drill_position=0.075,
        etch_share=0.20, pin_oversize=0.15, hole_tolerance=0.08, fills_from=6,
        offer=Offer(("FR-4",), _NOT_FR4, custom_stacks=False, thickness=2.0, max_thickness=4.5, size=(500, 400)),
        source="JLCPCB's capability pages, second hand. It does not guarantee a via's size.",
    ),
    Fab(
        "oshpark", "OSH Park", _rules(0.127, 0.127, 0.254, 0.4, 0.4, edge_clearance=0.381), _OVERSIZE, thickness=0.10,
        drill_position=0.0508, offer=Offer(("FR-4",), _NOT_FR4, custom_stacks=False),
        source="OSH Park, 4 Layer Prototype Service.",
    ),
    Fab(
        "pcbway", "PCBWay", _rules(0.102, 0.127, 0.203, 0.4, 0.3, max_aspect=8.0), _OVERSIZE, thickness=0.10,
        hole_tolerance=0.08, offer=Offer(refused=("PTFE",), size=(1100, 500)),
        source="PCBWay, PCB Manufacturing tolerances, for a board's size and thickness. The rest is second hand.",
    ),
    Fab(
        "aisler", "Aisler", _rules(0.125, 0.125, 0.3, 0.35, 0.35), _OVERSIZE, thickness=0.10,
        offer=Offer(("FR-4",), _NOT_FR4, custom_stacks=False),
        source="Aisler's KiCad rules, in AislerHQ/aisler-support. That it has only FR-4 is second hand.",
    ),
    Fab(
        "eurocircuits", "Eurocircuits", _rules(0.125, 0.125, 0.2, 0.4, 0.35), 0.10, True, thickness=0.10,
        hole_tolerance=0.10, offer=Offer(area=87_500),
        source="Eurocircuits, Drilled Holes, Tolerances on Printed Circuit Boards, and the notes on its services. "
        "Its limits and its laminates are unconfirmed.",
    ),
    Fab("generic", "a usual fab", Rules(), _OVERSIZE, source="none. These are usual values."),
)  # fmt: skip
FABS: Mapping[str, Fab] = MappingProxyType({fab.name: fab for fab in _TABLE})
