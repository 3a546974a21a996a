"""The choice of a connector: which parts a name stands for, which suit a port, and why the others do not."""

import difflib
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from synth.catalog.connector import Connector, Place, Stress
from synth.catalog.connector_table import CONNECTORS, KINDS
from synth.core.constants import C0
from synth.core.diagnostics import Diagnostic, Keys, note
from synth.core.errors import Refusal

MISMATCH = 0.05  # by which two impedances may differ and be nominally the same; PTFE is quoted as 2.0 to 2.1
_LEAST_GAP = 0.1  # from the pad to a body that lies flat on the board
_ROOM = 0.25  # from a leg's hole to the line, in widths of the line: the least that was checked against the 3D solver
_SMALL = 0.1  # of a wavelength in air: the widest bore of an edge connector that was checked against the 3D solver
_SLACK = 1e-9

Choice = str | Connector  # a kind, or one part


@dataclass(frozen=True)
class Site:
    """What a connector must fit, in mm."""

    port: int
    thickness: float  # of the whole board
    width: float  # of the line
    impedance: float
    top: float  # of the band, in Hz
    clearance: float  # the least from the line's edge to a plated hole's wall
    oversize: float  # by which a finished hole is drilled larger
    screw_clearance: float = 0.3  # the least from the line's edge to an unplated hole's wall
    annular_ring: float = 0.125  # the least copper round a plated hole
    drill: float | None = None  # of the launch, where the spec sets it
    pad: float | None = None  # of the launch, where the spec sets it
    via: float = 0.0  # the fab's least drill through this board
    fills_vias: bool = False  # whether the fab's ordinary price has filled vias
    edge: bool = False  # whether the connector is to stand on the board's edge


def costs_extra(part: Connector, site: Site) -> bool:
    """Tell whether a connector needs a filled via that the fab charges for."""
    return part.needs_filled_via and not site.fills_vias


def matches(part: Connector, impedance: float) -> bool:
    """Tell whether a connector suits a port of this impedance."""
    return math.isclose(part.impedance, impedance, rel_tol=MISMATCH)


def obstacles(part: Connector, site: Site) -> Iterator[str | Diagnostic]:
    """Yield each reason why a connector does not fit, as a clause about the part."""
    if not matches(part, site.impedance):
        yield f"it has {part.impedance:.4g} ohm, and the port has {site.impedance:g} ohm"
    if site.top > part.top * (1 + _SLACK):
        yield f"it serves up to {part.top / 1e9:.4g} GHz, and the band reaches {site.top / 1e9:g} GHz"
    if site.edge != bool(part.tab):
        yield "it stands on the top face, and `launch` is `edge`" if site.edge else "it needs `launch: edge`"
    if part.tab:
        if not part.thinnest - _SLACK < site.thickness < part.thickest + _SLACK:
            yield note("part-slot", least=part.thinnest, most=part.thickest, thickness=site.thickness)
        return
    if site.thickness > part.thickest + _SLACK:
        subject = "its legs are" if part.legs else "its pin is"
        yield note("part-short", subject=subject, length=part.thickest, thickness=site.thickness)
    for name, places, keepout in (
        ("legs", part.legs, (part.leg_hole + site.oversize) / 2 + site.clearance),
        ("screws", part.screws, part.screw_hole / 2 + site.screw_clearance),
    ):
        widest = min((_widest_past(place, keepout) for place in places), default=math.inf)
        if site.width > widest + _SLACK:
            yield note("line-too-wide" if widest else "no-line-passes", widest=widest, between=name, width=site.width)
    if site.drill and site.drill < part.hole:
        yield note("pin-thick", hole=part.hole, drill=site.drill)
    drill = site.drill or (part.hole + site.oversize if part.hole else site.via)
    if not site.drill and drill < site.via - _SLACK:
        yield note("pin-thin", drill=drill, least=site.via)
    pad = site.pad or max(part.pad, drill + 2 * site.annular_ring)
    if not part.standoff and pad + 2 * _LEAST_GAP > part.bore + _SLACK:
        yield note("bore-narrow", bore=part.bore, pad=pad)


def crowds(part: Connector, width: float) -> bool:
    """Tell whether a connector's legs stand nearer to a line than the launch model is known to be right for."""
    return any(width > _widest_past(leg, part.leg_hole / 2 + _ROOM * width) for leg in part.legs)


def oversized(part: Connector, top: float) -> bool:
    """Tell whether an edge connector's bore is wider, at `top` Hz, than its model is known to be right for."""
    return bool(part.tab) and part.bore > _SMALL * C0 / top


def _widest_past(place: Place, keepout: float) -> float:
    """Return the widest line that keeps this far from a place. It starts at the pin as a 90° wedge, along +x."""
    x, y = place[0], abs(place[1])
    if math.hypot(x, y) < keepout:
        return 0.0
    if x >= y - keepout:  # the line's straight edge comes nearest
        return max(2 * (y - keepout), 0.0)
    # The wedge's corner, at (w/2, w/2), comes nearest.
    along, beside = (x + y) / math.sqrt(2), (y - x) / math.sqrt(2)
    if along <= 0 or beside >= keepout:
        return math.inf
    return math.sqrt(2) * (along - math.sqrt(keepout**2 - beside**2))


def candidates(choice: Choice, site: Site) -> tuple[Connector, ...]:
    """Return the parts that fit, the likeliest first. If none do, raise a Refusal with other parts as its hints.

    Of a kind's parts that make the same launch, only the first is given.
    """
    asked = [choice] if isinstance(choice, Connector) else _of_kind(choice)
    asked = [part for part in asked if bool(part.tab) == site.edge] or asked
    if fitting := _fitting(asked, site):
        return fitting
    nearest = min(asked, key=lambda part: (not matches(part, site.impedance), len([*obstacles(part, site)])))
    code = "no-connector-fits" if len(asked) > 1 else "connector-does-not-fit"
    causes = tuple(obstacles(nearest, site))
    spares = dict.fromkeys((*_fitting(_of_kind(nearest.kind), site), *_fitting(CONNECTORS.values(), site)))
    notes = () if spares or site.edge else (note("no-part-fits"),)
    hints: list[Keys] = [{"connector": part.name} for part in spares]
    if site.edge and not (spares and nearest.tab):  # an upright part may do
        hints.append({"layout.launch": "via"})
    raise Refusal(
        code, "connector", hints, kind=nearest.kind, part=nearest.name, port=site.port, causes=causes, others=notes
    )


def carrying(parts: Sequence[Connector], stress: Stress) -> list[Connector]:
    """Keep the parts that carry the power or, if none does, the strongest."""
    enough = min(stress.watts, max(part.carries(stress) for part in parts))
    return [part for part in parts if part.carries(stress) >= enough]


def _of_kind(kind: str) -> list[Connector]:
    return [part for part in CONNECTORS.values() if part.kind == kind]


def _fitting(parts: Iterable[Connector], site: Site) -> tuple[Connector, ...]:
    """Keep the parts that fit, in the table's order, but with those that cost extra last.

    Flanges lead if the board or the line is too big for legs.
    """
    distinct: dict[object, Connector] = {}
    for part in parts:
        if not any(obstacles(part, site)):
            distinct.setdefault((part.pin, part.bore, part.pad, part.hole, part.standoff, part.legs, part.screws), part)
    parts = list(distinct.values())
    roomy = [part for part in parts if not (crowds(part, site.width) or oversized(part, site.top))] or parts
    thin = any(part.legs for part in roomy)
    return tuple(sorted(roomy, key=lambda part: (costs_extra(part, site), (part.mount == "flange") == thin)))


# Words that say nothing of which connector is meant: every part in the table is a straight jack.
_FILLER = re.compile(r"\b(type|connectors?|jacks?|female|vertical|straight|rf|elektronik|wr.?sma)\b")
_RESPELT = {"wuerth": "wurth", "two": "2", "four": "4", "ohms": "ohm", "ω": "ohm"}


def _normalised(name: str) -> str:
    """Reduce a name to its letters and digits, in one spelling."""
    text = _FILLER.sub("", unicodedata.normalize("NFKD", name).casefold().replace("_", " "))
    for typed, spelling in _RESPELT.items():
        text = text.replace(typed, spelling)
    return re.sub(r"[^a-z0-9]", "", text)


_KNOWN: dict[str, Choice] = {
    **{_normalised(kind): kind for kind in KINDS},
    **{"k": "2.92 mm", "292": "2.92 mm", "typen": "N", "ntype": "N"},
    **dict.fromkeys(("din", "716din", "din716"), "7/16"),
    **{_normalised(name): part for part in CONNECTORS.values() for name in (part.name, part.number) if name},
}


def connector_named(name: str) -> Choice | None:
    """Find a kind or a part by name, in any case and spacing, and with or without the maker."""
    return _KNOWN.get(_normalised(name))


def suggest_connector(name: str) -> str | None:
    """Return the name for which an unknown one may be a slip."""
    near = difflib.get_close_matches(_normalised(name), _KNOWN, 1, 0.6)
    if not near:
        return None
    choice = _KNOWN[near[0]]
    return choice if isinstance(choice, str) else choice.name
