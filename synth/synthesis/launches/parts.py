"""From the connectors that a spec asks for, to a matched launch for each port."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from synth.catalog.connector_choice import Choice, Site, candidates
from synth.catalog.resistors import Chip, chip_for
from synth.core.errors import BuildError
from synth.geometry.board import footprint
from synth.geometry.board.sizing import Sizing
from synth.geometry.coupler import Coupler, Feed, mirrored, terminals
from synth.geometry.dimensions import MAIN, OF_A_LAUNCH, Dimension
from synth.geometry.launch import LaunchShape
from synth.geometry.topology import Topology
from synth.solvers.cascade import field_lines
from synth.solvers.lines import cascade
from synth.spec.spec import Spec
from synth.synthesis.launches import matching
from synth.synthesis.launches.launcher import Launcher
from synth.synthesis.launches.matching import MatchedLaunch

_FAIR = 0.01  # a part whose launch reflects less is taken, and the next is not tried
_WORSE = 1.25  # a part is not matched if it starts with this many times an earlier one's reflection
_LONGEST_STAGGER = 30.0  # mm, that a coupler of a set `length` gets unasked; chosen
_TRIED = 3  # parts of a kind, at most


def launcher_for(
    spec: Spec, sizing: Sizing, feeds: Sequence[Feed], levels: Sequence[int], progress: Callable[[str], None]
) -> Launcher:
    """Match a launch for each port. A port takes that of the first one like it, unless the spec gives its sizes."""
    dimensions, oversize = spec.dimensions.parsed if spec.dimensions else {}, spec.fab.pin_oversize
    if not spec.connector:
        return Launcher(sizing, (), dimensions)
    launches: list[MatchedLaunch] = []
    by_kind: dict[object, MatchedLaunch] = {}
    for index, terminal in enumerate(terminals(len(feeds))):
        line, number = terminal % len(feeds), index + 1
        choice = sizing.chip(line, paired=True) if number in spec.layout.terminate else spec.connector.at(number)
        named = zip(matching.SIZES, (Dimension(quantity, index) for quantity in OF_A_LAUNCH), strict=True)
        fixed, kind = (
            {name: dimensions[dimension] for name, dimension in named if dimension in dimensions},
            (feeds[line], levels[line], choice),
        )
        if fixed or kind not in by_kind:
            progress(f"matching the launch of port {number}")
            starts = list(_starts(sizing, number, choice, feeds[line], levels[line], oversize))
            launches.append(
                _best(sizing, _as_before(starts, [matched.launch.shape for matched in launches]) or starts, fixed)
            )
        else:
            launches.append(by_kind[kind])
        by_kind.setdefault(kind, launches[-1])
    far = spec.layout.stagger is None and spec.stack.wavelength(spec.centre) / 4 > _LONGEST_STAGGER
    return Launcher(sizing, tuple(launches), dimensions, spec.size, unstaggered=bool(spec.length) and far)


def _starts(
    sizing: Sizing, port: int, choice: Choice | Chip, feed: Feed, level: int, oversize: float
) -> Iterator[LaunchShape]:
    """Draw the launch of each part that fits, or that of a termination, before it is matched."""
    if isinstance(choice, Chip):
        yield footprint.termination_launch(sizing, feed.width, feed.impedance, level, choice)
        return
    depth, options = sizing.buildup.thickness, sizing.options
    site = Site(port, depth, feed.width, feed.impedance, sizing.top, sizing.rules.via_clearance, oversize)
    site = replace(site, drill=options.launch_drill, pad=options.launch_pad, via=sizing.drill)
    for part in candidates(choice, site)[:_TRIED]:
        yield footprint.connector_launch(sizing, feed.width, feed.impedance, level, part, oversize)


def _as_before(starts: Sequence[LaunchShape], earlier: Sequence[LaunchShape]) -> list[LaunchShape]:
    """Keep to one part for every port that it fits. On another level, its matching starts where it ended before."""
    for start in starts:
        if before := next((shape for shape in earlier if shape.connector == start.connector), None):
            twin = before.level != start.level and math.isclose(before.width, start.width, rel_tol=0.05)
            return [matching.resized(start, matching.sizes_of(before)) if twin else start]
    return []


def _best(sizing: Sizing, starts: Sequence[LaunchShape], fixed: dict[str, float]) -> MatchedLaunch:
    """Match the parts in turn. Fixed sizes do not say which part they were made for, so each is tried with them."""
    tried: list[MatchedLaunch] = []
    refusals = []
    for start in starts:
        try:
            hopeless = min((_WORSE * matched.unmatched for matched in tried), default=math.inf)
            tried.append(matching.match_launch(sizing, start, fixed, hopeless))
        except BuildError as refusal:
            refusals.append(refusal)
        if tried and tried[-1].reflection < _FAIR and not fixed:
            break
    if not tried:
        raise refusals[0]
    return min(tried, key=lambda matched: matched.reflection)


SPARE_POWER = 1.1  # for what tuning moves the coupling by; chosen
_LEAK = 0.1  # of the coupled wave: a directivity of 20 dB, which is allowed for before the real one is known


def chips_for(spec: Spec, topology: Topology, straight: Coupler) -> tuple[Chip, ...]:
    """Choose each line's resistors. Their launch is matched before the copper is drawn, so the load is estimated."""
    if not (spec.require.power and spec.layout.terminate):
        return ()
    parts = mirrored(
        [(field_lines(spec.stack, topology, section, False), section.length) for section in straight.sections]
    )
    coupled = np.abs(cascade(parts, np.linspace(*spec.band, 9), spec.line_impedances)[:, : spec.lines, MAIN]).max(0)
    # A reflected line's termination takes the forward wave's coupled power, and a forward line's the reflection's.
    loads = SPARE_POWER * spec.require.power * (coupled * (_LEAK + spec.full_reflection)) ** 2
    return tuple(chip_for(spec.band[1], bool(spec.connector), load, spec.temperature[1]) for load in loads)
