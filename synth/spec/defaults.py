"""What a spec gets for the keys that it leaves out, where that depends on its other keys."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

from synth.catalog.buildup import Buildup
from synth.catalog.connector import Connector
from synth.catalog.connector_choice import carrying, matches
from synth.catalog.connector_table import CONNECTORS, KINDS
from synth.catalog.fabs import FABS, KICAD_DRILL, KICAD_TO_HOLE, Fab, Rules
from synth.catalog.laminates import LAMINATES
from synth.catalog.services import Service
from synth.catalog.tolerances import Tolerances, usual_tolerances
from synth.core.messages import worded
from synth.geometry.coupler import terminals
from synth.geometry.dimension_table import Dimensions
from synth.geometry.dimensions import OF_AN_END
from synth.geometry.taper import knot_count
from synth.spec.board_fields import Share
from synth.spec.findings import Findings
from synth.spec.port_stress import stress_at
from synth.spec.spec import Connectors, Profile, Spec, default_tolerances

LAUNCH_SIZES = ("launch_drill", "launch_pad", "launch_antipad", "launch_ring")  # from the inside out
WIDE_BAND = 4.0  # a band's top over its bottom, beyond which the default is a taper


def resolve_fab(findings: Findings) -> Fab:
    """Return the fab that is named, or else the service's, or else a generic one."""
    stackup = findings.values.get("substrate.stackup")
    return FABS[findings.values.get("fab") or (stackup.fab if isinstance(stackup, Service) else "generic")]


def resolve_rules(findings: Findings) -> Rules:
    """Return the fab's rules, with those that the spec gives in their place.

    A part with its ports on top keeps to a new KiCad project's least sizes too, which no footprint can override.
    """
    fab = resolve_fab(findings)
    rules = fab.rules
    if findings.values.get("layout.launch") == "top":
        drill = max(rules.min_drill, round(KICAD_DRILL + fab.oversize, 6))
        clearance = max(rules.via_clearance, round(KICAD_TO_HOLE - fab.oversize / 2, 6))
        rules = replace(rules, min_drill=drill, via_clearance=clearance)
    return replace(rules, **findings.values_under("rules"))


def resolve_profile(findings: Findings, dimensions: Dimensions | None) -> Profile | None:
    """Return the profile that the spec names or implies. None leaves it to whichever is the shorter."""
    values = findings.values
    if dimensions:
        return "taper" if knot_count(dimensions.parsed) else "stepped"
    if any(values.get(name) for name in ("sections", "length", "crossover")):
        return "stepped"
    low, high = values["band"]
    usual = None if "ripple" in values else "taper" if high > WIDE_BAND * low * (1 + 1e-9) else "stepped"
    profile: Profile | None = values.get("profile", usual)
    return profile


def resolve_tolerances(findings: Findings, buildup: Buildup, connectors: bool) -> Tolerances:
    """Return the spec's tolerances, and the usual ones for the rest unless `others` makes those exact."""
    stated = {name: value for name, value in findings.values_under("tolerances").items() if name != "boards"}
    if isinstance(stated.get("copper"), Share):
        stated["copper"] = round(stated["copper"] * buildup.stack.copper, 9)
    if (reflections := stated.pop("connector", None)) and connectors:
        stated["connector"], stated["connector_own"] = reflections
    usual = usual_tolerances(
        buildup, resolve_fab(findings), findings.values.get("impedance", Spec.impedance), connectors
    )
    tolerances = usual.exact() if stated.pop("others", "usual") == "exact" else usual
    for name in ("er", "thickness"):
        if values := stated.pop(name, ()):
            if len(values) in (1, len(usual.plies)):
                tolerances = tolerances.with_plies(buildup, name, values)
            else:
                plies = ", ".join(f"{ply.thickness:.4g} mm of er {ply.er:g}" for _, ply in buildup.stack.plies)
                cause = f"has {len(values)} values; give one, or one for each ply between the planes: {plies}"
                findings.refuse(f"tolerances.{name}", cause)
    return replace(tolerances, **stated)


def settle_launch(findings: Findings, dimensions: Dimensions | None) -> None:
    """Give a board via launches, unless it names an edge connector, is only for comparison or has `connector: none`."""
    has_launch_keys = any(findings.has(f"layout.{name}") for name in (*LAUNCH_SIZES, "stagger")) or (
        dimensions is not None and any(dimension.quantity in OF_AN_END for dimension in dimensions.parsed)
    )
    if findings.has("connector") or "connector" in findings.suggested_keys:
        wants_connectors = findings.values.get("connector") is not False
    else:
        wants_connectors = findings.values.get("model", Spec.model) == "planar" or bool(
            findings.values.get("layout.terminate")
        )
    named = [findings.values.get("connector"), *findings.values_under("connector").values()]
    usual = "edge" if any(isinstance(part, Connector) and part.tab for part in named) else "via"
    if not findings.has("layout.launch"):
        findings.values["layout.launch"] = usual if wants_connectors or has_launch_keys else "none"


def usual_connectors(findings: Findings, coupled: int) -> Connectors | None:
    """Give each port the first kind in the table that suits it: SMA wherever it can. None if some port has no part."""
    layout, top = findings.values_under("layout"), max(findings.values["band"])
    edge, impedances = layout.get("launch") == "edge", line_impedances(findings, coupled)
    suited = _suited_parts(impedances, top, layout.get("launch_drill"), layout.get("terminate", ()), edge)
    if all(suited.values()):
        return _of_kinds({port: parts[0].kind for port, parts in suited.items()})
    return Connectors(KINDS[0]) if edge else None  # which is refused, with the reason why it does not fit


def with_kinds_for_power(spec: Spec) -> Spec:
    """Give each port the first kind in the table that carries `require.power` there, or else the strongest."""
    if not (spec.connector and spec.require.power):
        return spec
    layout, edge = spec.layout, spec.layout.launch == "edge"
    suited = _suited_parts(spec.line_impedances, spec.band[1], layout.launch_drill, layout.terminate, edge)
    if not all(suited.values()):
        return spec
    kinds = {port: carrying(parts, stress_at(spec, port))[0].kind for port, parts in suited.items()}
    return replace(spec, connector=_of_kinds(kinds))


def _suited_parts(
    impedances: Sequence[float], top: float, drill: float | None, terminated: Collection[float], edge: bool
) -> dict[int, list[Connector]]:
    """List, for each port with no termination, the parts that suit its line, the band's `top` and any `drill`."""
    parts = [part for part in CONNECTORS.values() if part.top >= top and part.hole <= (drill or math.inf)]
    parts = [part for part in parts if bool(part.tab) == edge]
    return {
        port: [part for part in parts if matches(part, impedances[terminal % len(impedances)])]
        for port, terminal in enumerate(terminals(len(impedances)), 1)
        if port not in terminated
    }


def _of_kinds(kinds: Mapping[int, str]) -> Connectors:
    others = kinds[2]  # port 2 is on the main line of any coupler
    return Connectors(others, tuple((port, kind) for port, kind in kinds.items() if kind != others))


def line_impedances(findings: Findings, coupled: int) -> tuple[float, ...]:
    """Return each line's impedance, from +y down."""
    main = findings.values.get("impedance", Spec.impedance)
    first, *rest = (findings.values.get("coupled_impedance", (main,)) * coupled)[:coupled]
    return (first, main, *rest)


def describe_choices(findings: Findings, spec: Spec) -> Iterator[str]:
    """Name, in a few words each, the main things that the spec has left to the reader."""
    if not spec.buildup.tabled:
        if not (findings.has("substrate.ground_spacing") or findings.has("substrate.layers")):
            yield worded("two cores of {core:g mm}", spec.units, core=findings.values["substrate.ground_spacing"] / 2)
        if not findings.has("substrate.copper"):
            yield "1 oz copper"
        typed = {value.name for key, value in findings.values.items() if key.endswith(".material")}
        films = {ply.material for ply in spec.buildup.plies if ply.kind == "bond"} & LAMINATES.keys() - typed
        if films and not findings.has("substrate.bond"):
            yield f"a bond of {' and '.join(sorted(films))}"
    if spec.buildup.tabled and not findings.has("substrate.signal"):
        yield f"lines on {' and '.join(spec.buildup.name(ply) for ply in spec.buildup.copper if ply.kind == 'signal')}"
    if not spec.layout.is_part and not findings.has("connector"):
        kinds = [spec.connector.others, *dict(spec.connector.by_port).values()] if spec.connector else []
        names = " and ".join(map(str, dict.fromkeys(kinds)))
        yield f"{names} connectors" if kinds else "bare vias, as no connector suits"
    if not (findings.has("fab") or spec.buildup.service):
        yield spec.fab.title


def drawing_tolerances(spec: Spec, has_vias: bool) -> Tolerances:
    """Return the tolerances that the fab drawing allows: the yield's, but the usual one in place of any that is zero.

    The drawing states that of εr by ordering a laminate, which comes within its maker's tolerance.
    """
    usual, tolerances = default_tolerances(spec), spec.tolerances
    for name in ("er", "thickness"):
        pairs = zip(tolerances.plies, usual.plies, strict=True)
        values = [getattr(typed, name) or getattr(default, name) for typed, default in pairs]
        tolerances = tolerances.with_plies(spec.buildup, name, values)
    stated = ["etch", "registration"]
    if spec.buildup.stack.copper:
        stated.append("copper")
    if has_vias:
        stated += ["drill_position", "drill_size"]
    return replace(tolerances, **{name: getattr(usual, name) for name in stated if not getattr(tolerances, name)})
