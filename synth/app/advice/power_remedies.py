"""Changes of a spec that may raise its power rating, each with an estimate of what it does to the limits."""

from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from synth.analysis.power import heat
from synth.analysis.power.part_limits import Limit, copper_derating
from synth.analysis.power.rating import Power
from synth.app.advice.stacks import for_the_band, thicker
from synth.app.advice.trials import variants
from synth.catalog.connector import Connector
from synth.catalog.connector_choice import Choice, matches
from synth.catalog.connector_table import CONNECTORS
from synth.catalog.services import SERVICES
from synth.core.diagnostics import Keys
from synth.core.errors import Refusal
from synth.geometry.dimensions import MAIN
from synth.solvers.section import field
from synth.spec.spec import Spec
from synth.synthesis.design import Design

MARGIN = 1.15  # by which an estimate for new copper must pass the required power; chosen
_THICKEST = 1 / 14  # of a wavelength: a thicker board is likely to resonate
_HEAVY_COPPER = "2 oz"


class Remedy(NamedTuple):
    """One part of a change."""

    change: Keys
    effect: Callable[[Limit], Limit | None]  # what a limit would become; None where its part leaves the board
    redraws: bool = True  # whether the copper changes


def remedies(design: Design, power: Power) -> dict[str, list[Remedy]]:
    """List the remedies of each sort, the mildest first. A change takes one of a sort at most."""
    near = [limit for limit in power.limits if power.watts(limit) < MARGIN * (power.required_w or 0.0)]
    return {
        "cooling": list(_heat_sink(design.spec)),
        "termination": list(_outside_loads(design.spec, near)),
        "connector": list(_larger_connectors(design, near)),
        "stack": list(_other_stacks(design, power, near)),
    }


def _heat_sink(spec: Spec) -> Iterator[Remedy]:
    if spec.cooling == "air":
        yield Remedy({"cooling": "sink"}, partial(replace, warming=0.0), redraws=False)


def _outside_loads(spec: Spec, near: list[Limit]) -> Iterator[Remedy]:
    """Bring out the port of the weakest termination, and then the next one's too."""

    def effect(ports: Collection[int | None], limit: Limit) -> Limit | None:
        return None if limit.kind == "termination" and limit.port in ports else limit

    weak = [limit.port for limit in near if limit.kind == "termination"]
    for count in range(1, len(weak) + 1):
        kept = [port for port in spec.layout.terminate if port not in weak[:count]]
        yield Remedy({"layout.terminate": kept or None}, partial(effect, weak[:count]))


def _larger_connectors(design: Design, near: list[Limit]) -> Iterator[Remedy]:
    """Put each stronger part of the table at the ports whose connectors or launches are too weak."""
    top = design.spec.band[1]
    ports = {limit.port for limit in near}
    launches = [launch for launch in design.frame.board.launches if launch.port in ports]
    present = {launch.port: launch.connector for launch in launches if launch.connector}

    def effect(part: Connector, limit: Limit) -> Limit:
        if not (old := present.get(limit.port or 0)):
            return limit
        gains = {
            ("connector", "heat"): part.rating(top).watts / old.rating(top).watts,
            ("connector", "voltage"): (part.voltage / old.voltage) ** 2,
            ("launch", "voltage"): part.bore / old.bore,  # as the gaps round its pads grow
        }
        return replace(limit, derating=limit.derating.scaled(gains.get((limit.kind, limit.cause), 1.0)))

    for part in sorted(CONNECTORS.values(), key=lambda part: part.rating(top).watts):
        suits = part.top >= top and all(
            matches(part, old.impedance) and bool(part.tab) == bool(old.tab) for old in present.values()
        )
        if suits and any(part.rating(top).watts > old.rating(top).watts for old in present.values()):
            yield Remedy({"connector": _connectors_with(design.spec, part, present)}, partial(effect, part))


def _connectors_with(spec: Spec, part: Connector, ports: Collection[int]) -> object:
    """Return the value of `connector` that has a part at some ports, and keeps the others' if they have names."""
    assert spec.connector
    choices: dict[int | str, Choice] = {**dict(spec.connector.by_port), **dict.fromkeys(sorted(ports), part)}
    choices["others"] = spec.connector.others
    every_port = len(ports) + len(spec.layout.terminate) == 2 * spec.lines
    if every_port or not all(isinstance(choice, str) or choice in CONNECTORS.values() for choice in choices.values()):
        return part.name
    return {str(port): choice if isinstance(choice, str) else choice.name for port, choice in choices.items()}


class _PlainLine(NamedTuple):
    """A lone line of the ports' impedance, for one watt."""

    rise: float  # K above its planes, at the worst place in its standing wave
    heat: float  # W/mm, as a mean along it


def _plain_line(spec: Spec, level: int, reflection: float) -> _PlainLine:
    width = np.array([field.line_width(spec.stack, spec.impedance, level)])
    cell = heat.strip_cells(spec.stack, level, np.ones(1), width, spec.band[1])
    ohmic, dielectric = cell.by_current[0] / spec.impedance, cell.by_voltage[0] * spec.impedance
    worst = (1 + reflection) ** 2 * max(ohmic, dielectric) + (1 - reflection) ** 2 * min(ohmic, dielectric)
    return _PlainLine(worst / cell.conductance[0], ohmic + cell.in_planes[0] / spec.impedance + 2 * dielectric)


def _other_stacks(design: Design, power: Power, near: list[Limit]) -> Iterator[Remedy]:
    """Scale the heat as a plain line's, and the voltage limits as the copper's thickness."""
    spec, level, reflection = design.spec, design.circuit.topology.levels[MAIN], power.conditions.reflection
    before = _plain_line(spec, level, reflection)

    def effect(variant: Spec, after: _PlainLine, limit: Limit) -> Limit:
        derating = limit.derating
        if limit.kind in ("line", "launch") and limit.cause == "heat":
            derating = copper_derating(variant.stack, limit.rise * after.rise / before.rise)
        elif limit.kind in ("line", "launch"):
            derating = derating.scaled(variant.stack.copper / spec.stack.copper)
        return replace(limit, derating=derating, warming=limit.warming * after.heat / before.heat)

    changes = list(_stack_changes(spec))
    if any(limit.cause == "voltage" and limit.kind != "connector" for limit in near):
        changes += [{**change, "substrate.copper": _HEAVY_COPPER} for change in ({}, *changes)]
    for change, variant in variants(spec, changes) if spec.stack.copper else ():
        spacing = variant.stack.spacing
        if spacing <= max(_THICKEST * variant.stack.wavelength(spec.band[1]), spec.stack.spacing):
            with suppress(Refusal):
                yield Remedy(change, partial(effect, variant, _plain_line(variant, level, reflection)))


def _stack_changes(spec: Spec) -> Iterator[Keys]:
    """List thicker cores, the pooled boards with their faces as planes, and then laminates of low loss."""
    yield from thicker(spec)
    if spec.buildup.service and len(spec.stack.signals) == 1:
        for service in sorted(SERVICES, key=lambda other: (other.name != spec.buildup.service, len(other.sheets))):
            inner = {"substrate.signal": f"In{len(service.sheets) - 1}", "substrate.planes": ["F", "B"]}
            yield {"substrate.stackup": service.name, **inner}
    yield from (change for change in for_the_band(spec) if change.get("substrate.material"))
