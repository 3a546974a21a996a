"""From the connectors that a spec asks for, to a matched launch for each port.

A spec gets the same parts with its own result's dimensions as without them.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from synth.catalog.connector import Stress
from synth.catalog.connector_choice import Choice, Site, candidates, carrying, costs_extra
from synth.catalog.resistors import Chip, chip_for
from synth.core.errors import BuildError
from synth.geometry.board import footprint
from synth.geometry.board.sizing import Sizing
from synth.geometry.coupler import Coupler, Feed, terminals
from synth.geometry.dimensions import MAIN, OF_A_LAUNCH, Dimension, Quantity
from synth.geometry.launch import LaunchShape
from synth.geometry.topology import Topology
from synth.solvers.cascade import field_lines
from synth.solvers.lines import cascade
from synth.spec.port_stress import SPARE_POWER, stress_at
from synth.spec.power_conditions import PowerConditions
from synth.spec.spec import Spec
from synth.synthesis.keeping import kept_refusal
from synth.synthesis.launches import matching
from synth.synthesis.launches.edge import top_for
from synth.synthesis.launches.given_sizes import could_match, fitted, nearest_legal
from synth.synthesis.launches.launcher import Launcher
from synth.synthesis.launches.matching import MatchedLaunch
from synth.synthesis.launches.track import track_for
from synth.synthesis.models import MODELS
from synth.synthesis.straight import response_for

_FAIR = 0.01  # a part whose launch reflects less is taken, and the next is not tried
_DECENT = 26.0  # dB of return loss, at which no filled via is paid for: two such launches meet the default limit
_PER_DB = 0.4  # the reflection that is as bad as 1 dB of loss in a lead, where the launches' echoes cancel; chosen
_NARROW = 0.05  # of its centre: over a wider band the echoes cancel less and less, so that reflection counts for more
_BOTH_ENDS = 6.0  # dB, by which two launches' echoes may exceed one's
_WIDE_DIRECTIVITY = 30.0  # dB, that a wide band's launches should leave where the spec requires none; chosen
_WORTH = 2.0  # a part that costs extra must reflect this many times less; chosen
_WORSE = 1.25  # a part is not matched if it starts with this many times an earlier one's reflection
_LEAK = 0.1  # of the coupled wave: a directivity of 20 dB, which is allowed for before the real one is known


class _Aim(NamedTuple):
    """What a spec needs of its launches."""

    decent: float  # the reflection below which it has no need of a better one
    per_db: float  # the reflection that is as bad as 1 dB of loss in a lead


class _Option(NamedTuple):
    """One part's launch, before it is matched."""

    start: LaunchShape
    costs_extra: bool = False


def launcher_for(
    spec: Spec, sizing: Sizing, feeds: Sequence[Feed], levels: Sequence[int], progress: Callable[[str], None]
) -> Launcher:
    """Match a launch for each port. A port takes that of the first one like it, unless the spec gives its sizes."""
    dimensions = spec.fixed
    if not spec.has_leads:
        return Launcher(sizing, (), dimensions)
    launches: list[MatchedLaunch] = []
    by_kind: dict[object, MatchedLaunch] = {}
    for index, terminal in enumerate(terminals(len(feeds))):
        line, number = terminal % len(feeds), index + 1
        choice: Choice | Chip | None = spec.connector.at(number) if spec.connector else None
        if number in spec.layout.terminate:
            choice = sizing.chip(line, paired=True)
        named = zip(matching.SIZES, (Dimension(quantity, index) for quantity in OF_A_LAUNCH), strict=True)
        fixed = {name: dimensions[dimension] for name, dimension in named if dimension in dimensions}
        kind = feeds[line], levels[line], choice
        if fixed or kind not in by_kind:
            progress(f"matching the launch of port {number}")
            options = _options(spec, sizing, number, choice, feeds[line], levels[line])
            options = options if spec.dimensions else _with_room(sizing, options, fixed, index)
            options = _as_before(sizing, options, [matched.launch.shape for matched in launches]) or options
            launches.append(_within_leads(spec, sizing, options, fixed))
        else:
            launches.append(by_kind[kind])
        by_kind.setdefault(kind, launches[-1])
    return Launcher(sizing, tuple(launches), dimensions, spec.size)


def _with_room(sizing: Sizing, options: Sequence[_Option], kept: dict[str, float], index: int) -> list[_Option]:
    """Leave out the parts whose holes and lands do not allow a port's kept sizes. Raises Refusal if none is left."""
    if roomy := [option for option in options if not nearest_legal(sizing, option.start, kept)]:
        return roomy
    by_part = (next(iter(nearest_legal(sizing, option.start, kept).items())) for option in options)
    name, nearest = min(by_part, key=lambda size: abs(size[1] - kept[size[0]]))
    dimension = Dimension(OF_A_LAUNCH[matching.SIZES.index(name)], index)
    raise kept_refusal("kept-moved", {dimension: kept[name]}, length=kept[name], nearest=nearest)


def _within_leads(spec: Spec, sizing: Sizing, options: Sequence[_Option], fixed: dict[str, float]) -> MatchedLaunch:
    """Choose a launch whose step fits in every lead that is kept."""
    matched = _chosen(sizing, options, fixed, _aim(spec, sizing))
    room = min((mm for name, mm in spec.kept.items() if name.quantity is Quantity.LEAD), default=math.inf) - 0.1
    if "step_length" in fixed or matched.launch.shape.step_length <= room:
        return matched
    return _chosen(sizing, options, fixed | {"step_length": max(round(room, 3), 0.0)}, _aim(spec, sizing))


def _options(
    spec: Spec, sizing: Sizing, port: int, choice: Choice | Chip | None, feed: Feed, level: int
) -> list[_Option]:
    """Draw the launch of each part that fits and carries the power, of a termination, or else of a top track."""
    stored = dict(sizing.tops).get(port)
    if choice is None:
        track = stored.track if stored else track_for(sizing, feed.impedance)
        return [_Option(footprint.top_launch(sizing, feed.width, feed.impedance, level, track))]
    if isinstance(choice, Chip):
        return [_Option(footprint.termination_launch(sizing, feed.width, feed.impedance, level, choice))]
    buildup, layout, oversize = sizing.buildup, sizing.options, spec.fab.pin_oversize
    site = Site(port, buildup.thickness, feed.width, feed.impedance, sizing.top, sizing.rules.via_clearance, oversize)
    fills_vias = spec.fab.fills_vias(len(buildup.copper))
    site = replace(site, drill=layout.launch_drill, pad=layout.launch_pad, via=sizing.drill, fills_vias=fills_vias)
    parts = carrying(candidates(choice, replace(site, edge=layout.launch == "edge")), _greatest_stress(spec, choice))
    if parts[0].tab:  # a later one costs many times as much, so it is taken only where the first does not suit
        top = stored or top_for(sizing, parts[0], feed.impedance)
        return [_Option(footprint.edge_launch(sizing, feed.width, feed.impedance, level, parts[0], top))]
    draw = partial(footprint.connector_launch, sizing, feed.width, feed.impedance, level)
    return [_Option(draw(part, oversize), costs_extra(part, site)) for part in parts]


def _greatest_stress(spec: Spec, choice: Choice) -> Stress:
    """Return the greatest stress at any port that asks for this connector.

    Those ports share one part, since the echoes of unlike launches do not cancel.
    """
    assert spec.connector
    ports = [port for port in range(1, 2 * spec.lines + 1) if spec.connector.at(port) == choice]
    stresses = [stress_at(spec, port) for port in ports if port not in spec.layout.terminate]
    return max(stresses, key=lambda stress: stress.crest)


def _aim(spec: Spec, sizing: Sizing) -> _Aim:
    require = spec.require
    directivity = require.directivity or 0.0
    if matching.is_wide(sizing):  # the echoes add, and are all that limits the directivity
        directivity = (require.directivity or _WIDE_DIRECTIVITY) + _BOTH_ENDS
    return_loss = max(_DECENT, directivity, (require.return_loss or 0.0) + _BOTH_ENDS)
    width = (spec.band[1] - spec.band[0]) / spec.centre
    per_db = 3 * _PER_DB if require.insertion_loss else _PER_DB / max(width / _NARROW, 1.0)
    return _Aim(10 ** (-return_loss / 20), per_db)


def _as_before(sizing: Sizing, options: Sequence[_Option], earlier: Sequence[LaunchShape]) -> list[_Option]:
    """Keep to one part for every port that it fits. On another level, its matching starts where it ended before."""
    for start, _ in options:
        if before := next(
            (shape for shape in earlier if (shape.connector, shape.track) == (start.connector, start.track)), None
        ):
            twin = before.level != start.level and math.isclose(before.width, start.width, rel_tol=0.05)
            resumes = twin and not matching.is_wide(sizing)  # a start bounds the pad, which a wide band needs free
            return [_Option(matching.resized(start, matching.sizes_of(before)) if resumes else start)]
    return []


def _chosen(sizing: Sizing, options: Sequence[_Option], fixed: dict[str, float], aim: _Aim) -> MatchedLaunch:
    """Choose a part and its sizes, such that those sizes would choose the same part again."""
    best = _best(sizing, options, fixed, aim)
    while len(options) > 1 and (sizes := matching.sizes_of(best.launch.shape)) != fixed:
        again, fixed = _best(sizing, options, sizes, aim), sizes
        if again.launch.shape.connector == best.launch.shape.connector:
            break
        best = again
    return best


def _best(sizing: Sizing, options: Sequence[_Option], fixed: dict[str, float], aim: _Aim) -> MatchedLaunch:
    """Match one part of each sort in turn, and take the best. One that costs extra must be needed, and much better."""
    options = [option for option in options if could_match(sizing, option.start, fixed)] or options
    scores: dict[MatchedLaunch, float] = {}
    refusals, fair = [], min(_FAIR, aim.decent) if matching.is_wide(sizing) else _FAIR
    for start, extra in options:
        if min((matched.reflection for matched in scores), default=math.inf) < (aim.decent if extra else fair):
            break
        if any(_alike(start, matched.launch.shape) for matched in scores):
            continue
        hopeless = math.inf if extra else min((_WORSE * matched.unmatched for matched in scores), default=math.inf)
        try:
            match = partial(matching.match_launch, sizing, start, fitted(sizing, start, fixed), hopeless)
            matched = match(aim.per_db)
            # Then a long step is worth its loss. Over a wide band its loss hardly counted in the first place.
            if matched.reflection > aim.decent and not (fixed or matching.is_wide(sizing)):
                matched = min(matched, match(0.0), key=lambda launch: launch.reflection)
        except BuildError as refusal:
            refusals.append(refusal)
        else:
            scores[matched] = matched.reflection * (_WORTH if extra else 1.0)
    if not scores:
        raise refusals[0]
    return min(scores, key=scores.__getitem__)


def _alike(first: LaunchShape, second: LaunchShape) -> bool:
    """Tell whether two connectors have the same pin, in a hole or on a pad, and so match about as well."""
    a, b = first.connector, second.connector
    return bool(a and b and (a.pin, a.needs_filled_via) == (b.pin, b.needs_filled_via))


def chips_for(spec: Spec, topology: Topology, straight: Coupler) -> tuple[Chip, ...]:
    """Choose each line's resistors. Their launch is matched before the copper is drawn, so the load is estimated."""
    if not (spec.require.power and spec.layout.terminate):
        return ()
    conditions, waves = PowerConditions.of(spec), _coupled_waves(spec, topology, straight)
    crests = [0.0] * spec.lines
    for port in spec.layout.terminate:
        at_far_end, line = divmod(terminals(spec.lines)[port - 1], spec.lines)
        # The forward wave couples to the input's end of a line, and the load's reflection to the far end.
        share = conditions.reflection + _LEAK if at_far_end else 1 + conditions.reflection * _LEAK
        crests[line] = max(crests[line], 1.0 if line == MAIN else waves[line] * share)
    watts, celsius = SPARE_POWER * spec.require.power * conditions.duty, conditions.part_celsius
    small = spec.layout.has_top_ports
    return tuple(chip_for(spec.band[1], spec.has_leads, watts * crest**2, celsius, small) for crest in crests)


def _coupled_waves(spec: Spec, topology: Topology, straight: Coupler) -> dict[int, float]:
    """Return the greatest wave on each coupled line: the ideal coupler's or, with no `coupling`, the copper's."""
    lines = [line for line in range(spec.lines) if line != MAIN]
    if spec.couplings:
        response = response_for(spec, MODELS[spec.model])
        waves = 10 ** (-response.coupling(response.frequencies) / 20)
    else:
        sections = straight.from_input(
            [(field_lines(spec.stack, topology, section, False), section.length) for section in straight.sections]
        )
        waves = np.abs(cascade(sections, np.linspace(*spec.band, 9), spec.line_impedances)[:, lines, MAIN])
    return dict(zip(lines, waves.max(axis=0).tolist(), strict=True))
