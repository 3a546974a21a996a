"""Internal. The fabs known by name, and the tolerances of a board where its spec gives none."""

from collections.abc import Mapping
from dataclasses import replace
from types import MappingProxyType

from synth.spec.model import USUAL_TOLERANCES, Fab, Rules, Spec, Tolerances
from synth.stack.buildup import Buildup
from synth.stack.laminates import LAMINATES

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
    listed = laminate.er_tolerance if laminate else None
    usual = replace(USUAL_TOLERANCES, er=round(_ER_SHARE * core.er, 3) * (core.er > 1) if listed is None else listed)
    if connectors:
        usual = replace(usual, connector=CONNECTOR_TOLERANCES[0], connector_own=CONNECTOR_TOLERANCES[1])
    of_laminate = laminate.thickness_tolerance(core.thickness) if laminate else None
    # A core is bought to its maker's figure. Prepreg that faces a plane is pressed to the fab's.
    upper, lower = (board.plies.index(plane) for plane in board.planes)
    pressed = "bond" in (board.plies[upper + 1].kind, board.plies[lower - 1].kind)
    return replace(
        usual,
        thickness=(fab.thickness or _PREPREG) if pressed else (of_laminate or fab.thickness or usual.thickness),
        drill_position=fab.drill_position,
        drill_size=_DRILL_SIZE,
        copper=round(_COPPER_SHARE * board.stack.copper, 6),
    )


def has_usual_tolerances(spec: Spec) -> bool:
    """Tell whether every one of a spec's tolerances is at its default."""
    return spec.tolerances == usual_tolerances(spec.buildup, spec.fab, bool(spec.connector))
