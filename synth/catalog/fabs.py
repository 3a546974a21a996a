"""The fabs that are known by name, their rules, and the tolerances of a board."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType

from synth.catalog.buildup import Buildup
from synth.catalog.laminates import LAMINATES


@dataclass(frozen=True)
class Rules:
    """The fab's limits."""

    min_width: float = 0.1
    min_gap: float = 0.1
    min_drill: float = 0.3
    via_clearance: float = 0.2  # from a hole's wall to signal copper
    max_aspect: float = 10.0
    edge_clearance: float = 0.3  # from copper to a routed edge, away from the ports

    def smallest_drill(self, depth: float) -> float:
        """Return the thinnest stock drill, in steps of 0.05 mm, for a plated hole of this depth."""
        return round(math.ceil(max(self.min_drill, depth / self.max_aspect) / 0.05 - 1e-9) * 0.05, 6)


@dataclass(frozen=True)
class Tolerances:
    """A board's manufacturing errors. Each is uniform within plus or minus its value."""

    etch: float = 0.0  # on a line's whole width
    er: float = 0.0
    thickness: float = 0.0  # a fraction: 2 % is 0.02
    registration: float = 0.0
    drill_position: float = 0.0
    drill_size: float = 0.0  # on the diameter of every tuning via alike
    copper: float = 0.0  # on the signal copper's thickness
    connector: float = 0.0  # on the size of the reflection that all connectors share, in any phase
    connector_own: float = 0.0  # and on that which each has of its own


# A usual fab's. The laminate sets the tolerance of er.
USUAL_TOLERANCES = Tolerances(etch=0.025, thickness=0.03, registration=0.05, drill_position=0.05)


@dataclass(frozen=True)
class Fab:
    """A maker of boards. Sizes in a design are always of a hole's wall, as it is drilled."""

    name: str  # as a spec gives it
    title: str
    rules: Rules
    oversize: float  # how much larger than the drill file's size it drills a plated hole; 0 if it drills as written
    oversize_confirmed: bool = False
    thickness: float | None = None  # its ± on each dielectric as a fraction, or None for the laminate's
    drill_position: float = USUAL_TOLERANCES.drill_position
    source: str = ""
    pin_oversize: float = 0.1  # how much larger than its finished size it drills a hole for a pin or a leg

    def ordered(self, drill: float) -> float:
        """Return the size to put in the drill file, for a plated hole whose wall is to have this diameter."""
        return round(drill - self.oversize, 6)


# Chosen as usual in the trade, for what no fab in the table publishes.
_OVERSIZE = 0.10
_ER_SHARE = 0.02
_DRILL_SIZE = 0.025
_COPPER_SHARE = 0.10
_PREPREG = 0.10  # on its pressed thickness
CONNECTOR_TOLERANCES = (0.01, 0.003)  # on the reflection that all connectors share, and on each one's own

# `min_drill` is the least size that the fab takes in a drill file at no surcharge, plus its oversize.
_TABLE = (
    Fab(
        "jlcpcb", "JLCPCB", Rules(0.09, 0.09, 0.3, 0.2), 0.0, thickness=0.10, drill_position=0.075,
        source="JLCPCB's capability pages, second hand. It does not guarantee a via's size.", pin_oversize=0.15,
    ),
    Fab(
        "oshpark", "OSH Park", Rules(0.127, 0.127, 0.4, 0.254, edge_clearance=0.381), _OVERSIZE, thickness=0.10,
        drill_position=0.0508, source="OSH Park, 4 Layer Prototype Service.",
    ),
    Fab(
        "pcbway", "PCBWay", Rules(0.102, 0.127, 0.3, 0.203, 8.0), _OVERSIZE, thickness=0.10,
        source="PCBWay's capability pages, second hand.",
    ),
    Fab(
        "aisler", "Aisler", Rules(0.125, 0.125, 0.35, 0.3), _OVERSIZE, thickness=0.10,
        source="Aisler's KiCad rules, in AislerHQ/aisler-support.",
    ),
    Fab(
        "eurocircuits", "Eurocircuits", Rules(0.125, 0.125, 0.35, 0.2), 0.10, True, thickness=0.10,
        source="Eurocircuits, Drilled Holes, and Tolerances on Printed Circuit Boards. Its limits are unconfirmed.",
    ),
    Fab("generic", "a usual fab", Rules(), _OVERSIZE, source="none. These are usual values."),
)  # fmt: skip
FABS: Mapping[str, Fab] = MappingProxyType({fab.name: fab for fab in _TABLE})


def usual_tolerances(board: Buildup, fab: Fab, connectors: bool) -> Tolerances:
    """Return the laminate's tolerances and the fab's, and those of any connectors."""
    core = board.stack.core
    laminate = LAMINATES.get(core.material or "")
    er_tolerance = laminate.er_tolerance if laminate else None
    if er_tolerance is None:
        er_tolerance = round(_ER_SHARE * core.er, 3) if core.er > 1 else 0.0
    defaults = replace(USUAL_TOLERANCES, er=er_tolerance)
    if connectors:
        defaults = replace(defaults, connector=CONNECTOR_TOLERANCES[0], connector_own=CONNECTOR_TOLERANCES[1])
    core_tolerance = laminate.thickness_tolerance(core.thickness) if laminate else None
    # A core is bought to its maker's figure. Prepreg that faces a plane is pressed to the fab's.
    upper, lower = (board.plies.index(plane) for plane in board.planes)
    pressed = "bond" in (board.plies[upper + 1].kind, board.plies[lower - 1].kind)
    return replace(
        defaults,
        thickness=(fab.thickness or _PREPREG) if pressed else (core_tolerance or fab.thickness or defaults.thickness),
        drill_position=fab.drill_position,
        drill_size=_DRILL_SIZE,
        copper=round(_COPPER_SHARE * board.stack.copper, 6),
    )
