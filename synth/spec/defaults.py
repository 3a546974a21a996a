"""What a spec gets for the keys that it leaves out, where that depends on its other keys."""

import math
from collections.abc import Iterator
from dataclasses import replace

from synth.catalog.buildup import Buildup
from synth.catalog.connector_choice import matches
from synth.catalog.connector_table import CONNECTORS
from synth.catalog.fabs import FABS, Fab, Rules, Tolerances, usual_tolerances
from synth.catalog.laminates import LAMINATES
from synth.catalog.services import Service
from synth.geometry.coupler import terminals
from synth.geometry.dimension_table import Dimensions
from synth.geometry.dimensions import OF_AN_END
from synth.spec.board_fields import Share
from synth.spec.findings import Findings
from synth.spec.spec import Connectors, Spec

LAUNCH_SIZES = ("launch_drill", "launch_pad", "launch_antipad", "launch_ring")  # from the inside out


def fab_of(found: Findings) -> Fab:
    """Return the fab that is named, or else a service's own, or else a generic one."""
    stackup = found.values.get("substrate.stackup")
    return FABS[found.values.get("fab") or (stackup.fab if isinstance(stackup, Service) else "generic")]


def rules_of(found: Findings) -> Rules:
    """Return the fab's rules, with those that the spec gives in their place."""
    return replace(fab_of(found).rules, **found.under("rules"))


def tolerances_of(found: Findings, board: Buildup, connectors: bool) -> Tolerances:
    """Return the spec's tolerances, and the usual ones for the rest unless `others` makes those exact."""
    given = {name: value for name, value in found.under("tolerances").items() if name != "boards"}
    if isinstance(given.get("copper"), Share):
        given["copper"] = round(given["copper"] * board.stack.copper, 9)
    if (reflections := given.pop("connector", None)) and connectors:
        given["connector"], given["connector_own"] = reflections
    exact = given.pop("others", "usual") == "exact"
    return replace(Tolerances() if exact else usual_tolerances(board, fab_of(found), connectors), **given)


def settle_launch(found: Findings, dimensions: Dimensions | None) -> None:
    """Give a board via launches, unless it is only for comparison or has `connector: none`."""
    has_launch_keys = any(found.given(f"layout.{name}") for name in (*LAUNCH_SIZES, "stagger")) or (
        dimensions is not None and any(each.quantity in OF_AN_END for each in dimensions.parsed)
    )
    if found.given("connector") or "connector" in found.meant:
        wants_connectors = found.values.get("connector") is not False
    else:
        wants_connectors = found.values.get("model", Spec.model) == "planar"
    if not found.given("layout.launch"):
        found.values["layout.launch"] = "via" if wants_connectors or has_launch_keys else "none"


def usual_connectors(found: Findings, coupled: int) -> Connectors | None:
    """Give each port the first kind in the table that suits it: SMA wherever it can. None if some port has no part."""
    impedances = line_impedances(found, coupled)
    top, drill = max(found.values["band"]), found.values.get("layout.launch_drill", math.inf)
    parts = [part for part in CONNECTORS.values() if part.top >= top and part.hole <= drill]
    kinds: dict[int, str] = {}
    for port, terminal in enumerate(terminals(coupled + 1), 1):
        if port not in found.values.get("layout.terminate", ()):
            if not (fitting := [part.kind for part in parts if matches(part, impedances[terminal % (coupled + 1)])]):
                return None
            kinds[port] = fitting[0]
    others = kinds[2]  # port 2 is on the main line of any coupler
    return Connectors(others, tuple((port, kind) for port, kind in kinds.items() if kind != others))


def line_impedances(found: Findings, coupled: int) -> tuple[float, ...]:
    """Return each line's impedance, from +y down."""
    main = found.values.get("impedance", Spec.impedance)
    first, *rest = (found.values.get("coupled_impedance", (main,)) * coupled)[:coupled]
    return (first, main, *rest)


def choices(found: Findings, spec: Spec) -> Iterator[str]:
    """Name, in a few words each, the main things that the spec has left to the reader."""
    if not spec.buildup.tabled:
        if not (found.given("substrate.ground_spacing") or found.given("substrate.layers")):
            yield f"two cores of {found.values['substrate.ground_spacing'] / 2:g} mm"
        if not found.given("substrate.copper"):
            yield "1 oz copper"
        typed = {value.name for key, value in found.values.items() if key.endswith(".material")}
        films = {ply.material for ply in spec.buildup.plies if ply.kind == "bond"} & LAMINATES.keys() - typed
        if films and not found.given("substrate.bond"):
            yield f"a bond of {' and '.join(sorted(films))}"
    if spec.buildup.tabled and not found.given("substrate.signal"):
        yield f"lines on {' and '.join(spec.buildup.name(ply) for ply in spec.buildup.copper if ply.kind == 'signal')}"
    if spec.layout.launch == "via" and not found.given("connector"):
        kinds = [spec.connector.others, *dict(spec.connector.by_port).values()] if spec.connector else []
        yield (
            f"{' and '.join(map(str, dict.fromkeys(kinds)))} connectors"
            if kinds
            else "bare vias, as no connector suits"
        )
    if not (found.given("fab") or spec.buildup.service):
        yield spec.fab.title


def on_drawing(spec: Spec, has_vias: bool) -> Tolerances:
    """Return the tolerances that the fab drawing allows: the yield's, but the usual one in place of any that is zero.

    The drawing states that of εr by ordering a laminate, which comes within its maker's tolerance.
    """
    usual = usual_tolerances(spec.buildup, spec.fab, bool(spec.connector))
    given = spec.tolerances
    stated = ["etch", "er", "thickness", "registration"] + ["copper"] * bool(spec.buildup.stack.copper)
    stated += ["drill_position", "drill_size"] * has_vias
    return replace(given, **{name: getattr(usual, name) for name in stated if not getattr(given, name)})
