"""What would raise a power rating that falls short."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from synth.analysis.power.part_limits import Limit
from synth.analysis.power.rating import Power, feed_rating
from synth.app.advice.stacks import thicker
from synth.app.advice.trials import as_typed
from synth.catalog.connector_choice import matches
from synth.catalog.connector_table import CONNECTORS
from synth.catalog.services import SERVICES
from synth.core.diagnostics import Diagnostic, Fix, Keys, note
from synth.core.errors import Refusal, SpecError
from synth.geometry.dimensions import MAIN
from synth.spec.change import apply_change, effective_change
from synth.spec.spec import Spec
from synth.synthesis.design import Design
from synth.synthesis.launches.parts import SPARE_POWER

_WORTH = 1.2  # the least gain for which another stack is named
_COOLEST = 25.0  # °C: no lower temperature is advised


def advise_on_power(design: Design, power: Power, diagnostic: Diagnostic) -> Diagnostic:
    """Add to a miss a cure for each kind of part that falls short."""
    if not power.missed_limits:
        return diagnostic
    cures = [*_cooler(design.spec, power), *_cures(design, power)]
    remarks = dict.fromkeys(cure for cure in cures if isinstance(cure, Diagnostic))
    return replace(diagnostic, fixes=tuple(cure for cure in cures if isinstance(cure, Fix)), remarks=tuple(remarks))


def _cooler(spec: Spec, power: Power) -> Iterator[Fix]:
    hottest = min(limit.derating.hottest(spec.require.power or 0.0) for limit in power.missed_limits)
    if hottest >= max(_COOLEST, spec.temperature[0] + 1):
        code = "cooler-with-heat-sink" if power.needs_cooling(hottest) else "cooler"
        change = {"temperature": [math.floor(spec.temperature[0]), math.floor(hottest)]}
        yield Fix(change, (note(code, celsius=math.floor(hottest)),))


def _cures(design: Design, power: Power) -> Iterator[Fix | Diagnostic]:
    """List them in the order of the limits, so that the first is for the part that sets the rating."""
    limits = power.worst_missed_limits
    warm = [limit for limit in limits if limit.kind in ("line", "launch") and limit.cause == "heat"]
    for limit in limits:
        if limit.kind == "termination":
            yield note("outside-load", port=limit.port)
        elif limit.kind == "connector":
            yield _larger_connector(design, power, limit)
        elif limit.cause == "voltage":
            antipad = ("`layout.launch_antipad`",) if limit.kind == "launch" else ()
            yield note("more-clearance", keys=("`rules.via_clearance`", *antipad))
        elif limit is warm[0]:
            yield _cooler_stack(design, power, limit)
            if len(warm) == 1 and limit.kind == "launch":  # or else it is the line that heats the launch
                yield note("larger-drill")


def _larger_connector(design: Design, power: Power, limit: Limit) -> Diagnostic:
    launch = next(launch for launch in design.frame.board.launches if launch.port == limit.port)
    top, present = design.spec.band[1], launch.connector
    assert present is not None
    fitting = [part for part in CONNECTORS.values() if matches(part, launch.impedance) and part.top >= top]
    for part in sorted(fitting, key=lambda part: part.pin):
        by_heat, by_voltage = part.rating(top).watts / present.rating(top).watts, (part.voltage / present.voltage) ** 2
        carried = (by_heat if limit.cause == "heat" else by_voltage) * power.watts(limit)
        if carried >= (power.required_w or 0.0):
            return note("larger-connector", part=part.name, watts=carried)
    return note("no-larger-connector")


def _cooler_stack(design: Design, power: Power, limit: Limit) -> Fix | Diagnostic:
    """Find the first stack that runs cool enough, or else the best. The limit is scaled by a plain line's rating."""

    def line_rating(spec: Spec) -> float:
        level = design.circuit.topology.levels[MAIN]
        return feed_rating(spec.stack, level, spec.impedance, spec.band[1], power.temperature, power.reflection)

    spec, present = design.spec, power.watts(limit)
    of_present, best = line_rating(spec), _WORTH * present
    cure: Fix | Diagnostic = note("wider-lines")
    for change in _stacks(spec) if of_present and spec.origin.text else ():
        with suppress(SpecError, Refusal):
            if (carried := present * line_rating(apply_change(spec, change)) / of_present) > best:
                best, cure = (
                    carried,
                    Fix(as_typed(spec, effective_change(spec, change)), (note("cooler-stack", watts=carried),)),
                )
        if isinstance(cure, Fix) and best >= SPARE_POWER * (power.required_w or 0.0):
            break
    return cure


def _stacks(spec: Spec) -> Iterator[Keys]:
    """List thicker cores or, for a pooled board, each service with its line in the middle and its faces as planes."""
    if not spec.buildup.service:
        yield from thicker(spec)
    elif len(spec.stack.signals) == 1:
        for service in sorted(
            SERVICES, key=lambda service: (service.name != spec.buildup.service, len(service.sheets))
        ):
            inner = {"substrate.signal": f"In{len(service.sheets) - 1}", "substrate.planes": ["F", "B"]}
            yield {"substrate.stackup": service.name, **inner}
