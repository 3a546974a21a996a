"""`require.power`: what the resistors must dissipate, and what is said of a rating that falls short."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from synth.app.advice.stacks import thicker
from synth.catalog.connector_choice import matches
from synth.catalog.connector_table import CONNECTORS
from synth.catalog.resistors import Chip, chip_for
from synth.catalog.services import SERVICES
from synth.core.errors import BuildError, Keys, SpecError
from synth.core.units import watts
from synth.geometry.coupler import Coupler, mirrored
from synth.geometry.dimensions import MAIN
from synth.geometry.topology import Topology
from synth.solvers.cascade import field_lines
from synth.solvers.deviation import AMBIENT
from synth.solvers.lines import cascade
from synth.spec.change import changed, needed, worded
from synth.spec.spec import Spec
from synth.synthesis.design import Design

if TYPE_CHECKING:
    from synth.analysis.power.part_limits import Limit
    from synth.analysis.power.rating import Power

_LEAK = 0.1  # of the coupled wave: a directivity of 20 dB, which is allowed for before the real one is known
_SPARE = 1.1  # for what tuning moves the coupling by; chosen
_WORTH = 1.2  # the least gain for which another stack is named
_SLIGHT = 5.0  # K: a rise that needs no warning
_COOLEST = 25.0  # °C: no lower temperature is advised


def chips_for(spec: Spec, topology: Topology, straight: Coupler) -> tuple[Chip, ...]:
    """For a termination on each line. Its launch is matched before the copper is drawn, so its load is estimated."""
    if not (spec.require.power and spec.layout.terminate):
        return ()
    parts = mirrored([(field_lines(spec.stack, topology, each, False), each.length) for each in straight.sections])
    coupled = np.abs(cascade(parts, np.linspace(*spec.band, 9), spec.line_impedances)[:, : spec.lines, MAIN]).max(0)
    # A reflected line's termination takes the forward wave's coupled power, and a forward line's the reflection's.
    loads = _SPARE * spec.require.power * (coupled * (_LEAK + spec.full_reflection)) ** 2
    return tuple(chip_for(spec.band[1], bool(spec.connector), load, spec.temperature[1]) for load in loads)


def held_to_power(spec: Spec, design: Design) -> Design:
    """With the miss among its `unmet` lines, or a warning if the board needs cooling. `spec` is as it was read."""
    if not (asked := spec.require.power):
        return design
    found, wanted = design.power, watts(asked, exact=True)
    load = " with a full reflection" * found.reflection
    if found.short:
        kinds: dict[object, Limit] = {}
        for each in found.short:  # the worst of each kind
            kinds.setdefault((each.kind, each.by), each)
        parts = "; then by ".join(f"{e.by} in {e.part}, at {watts(found.watts(e))}" for e in kinds.values())
        cures = dict.fromkeys([*_cooler(spec, found), *_cures(spec, design, list(kinds.values()))])
        miss = (
            f"{spec.origin.locate('require.power')}: the board is rated for {watts(found.rated_w)} at "
            f"{found.temperature:g} °C{load}, which misses {wanted}. It is limited by {parts}. {' '.join(cures)}"
        )
        return design.restated(unmet=(*design.unmet, miss))
    if not _needs_cooling(found, found.temperature):
        return design
    rise = asked * found.still_air
    caution = (
        f"at {wanted}{load} the board dissipates {watts(asked * found.heat)}, which in still air would warm it by "
        f"roughly {rise:.0f} K. The power rating holds only while its planes stay at {found.temperature:g} °C or less, "
        "so give it a heat sink."
    )
    return design.restated(cautions=(*design.cautions, caution))


def _needs_cooling(found: Power, celsius: float) -> bool:
    """Whether its own heat would take a board in a room above this temperature."""
    return (found.required_w or 0.0) * found.still_air > max(celsius - AMBIENT, _SLIGHT)


def _cooler(spec: Spec, found: Power) -> Iterator[str]:
    hottest = min(each.derating.hottest(spec.require.power or 0.0) for each in found.short)
    if hottest >= max(_COOLEST, spec.temperature[0] + 1):
        way = worded({"temperature": [math.floor(spec.temperature[0]), math.floor(hottest)]})
        sink = ", which takes a heat sink" * _needs_cooling(found, hottest)
        yield f"It is met if the board stays at {math.floor(hottest)} °C or less{sink}: {way}."


def _cures(spec: Spec, design: Design, limits: list[Limit]) -> Iterator[str]:
    """In the order of the limits, so that the first is for the part that sets the rating."""
    warm = [each for each in limits if each.kind in ("line", "launch") and each.by == "heat"]
    for limit in limits:
        if limit.kind == "termination":
            yield f"For an outside load on port {limit.port}, take that port out of `layout.terminate`."
        elif limit.kind == "connector":
            yield _larger_connector(spec, design, limit)
        elif limit.by == "voltage":
            wider = "`rules.via_clearance`" + " or `layout.launch_antipad`" * (limit.kind == "launch")
            yield f"Thicker copper, a thicker board and a larger {wider} each stand more voltage."
        elif limit is warm[0]:
            yield _cooler_stack(spec, design, limit)
            if len(warm) == 1 and limit.kind == "launch":  # or else it is the line that heats the launch
                yield "A larger `layout.launch_drill` cools a launch's hole."


def _larger_connector(spec: Spec, design: Design, limit: Limit) -> str:
    at = next(each for each in design.bare.launches if each.port == limit.port)
    top, hot, own = spec.band[1], design.power.temperature, at.connector
    assert own is not None
    fitting = [part for part in CONNECTORS.values() if matches(part, at.impedance) and part.top >= top]
    for part in sorted(fitting, key=lambda each: each.pin):
        gain = (
            part.rating(top).watts / own.rating(top).watts if limit.by == "heat" else (part.voltage / own.voltage) ** 2
        )
        if (carried := gain * limit.derating.at(hot)) >= (spec.require.power or 0.0):
            return f"At that port, the connector `{part.name}` would carry {watts(carried)}."
    return "No connector in the table carries that. Describe your own part, with its `max_power` and `max_voltage`."


def _cooler_stack(spec: Spec, design: Design, limit: Limit) -> str:
    """The first stack that runs cool enough, or else the best. The limit is scaled by a plain line's own rating."""
    from synth.analysis.power.rating import feed_rating

    def of(other: Spec) -> float:
        level = design.circuit.topology.levels[MAIN]
        case = design.power.temperature, design.power.reflection
        return feed_rating(other.buildup.stack, level, other.impedance, other.band[1], *case)

    own, now = of(spec), design.power.watts(limit)
    best, words = _WORTH * now, "Wider lines run cooler: take a thicker board, thicker copper, or a better laminate."
    for change in _stacks(spec) if own and spec.origin.text else ():
        with suppress(SpecError, BuildError):
            if (carried := now * of(changed(spec, change)) / own) > best:
                best, way = carried, worded(needed(spec, change))
                words = f"Judged by a plain line, the copper would carry about {watts(best)} on another stack: {way}."
        if best > _WORTH * now and best >= _SPARE * (spec.require.power or 0.0):
            break
    return words


def _stacks(spec: Spec) -> Iterator[Keys]:
    """Thicker cores or, for a pooled board, each service with its line in the middle and its faces as the planes."""
    if not spec.buildup.service:
        yield from thicker(spec)
    elif len(spec.stack.signals) == 1:
        for each in sorted(SERVICES, key=lambda each: (each.name != spec.buildup.service, len(each.sheets))):
            inner = {"substrate.signal": f"In{len(each.sheets) - 1}", "substrate.planes": ["F", "B"]}
            yield {"substrate.stackup": each.name, **inner}
