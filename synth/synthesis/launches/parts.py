"""From the connectors that a spec asks for, to a matched launch for each port."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from synth.catalog.connector_choice import Choice, Site, candidates
from synth.catalog.resistors import Chip, chip_for
from synth.core.errors import BuildError
from synth.geometry.board import footprint as cage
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
from synth.synthesis.launches.matching import Matched

_FAIR = 0.01  # a part whose launch reflects less is taken, and the next is not tried
_WORSE = 1.25  # a part is not matched if it starts with this many times an earlier one's reflection
_LONGEST_STAGGER = 30.0  # mm, that a coupler of a set `length` gets unasked; chosen
_TRIED = 3  # parts of a kind, at most


def launcher_for(
    spec: Spec, sizing: Sizing, feeds: Sequence[Feed], levels: Sequence[int], progress: Callable[[str], None]
) -> Launcher:
    """A port takes the launch of the first one like it, unless the spec gives dimensions for its own."""
    given, oversize = spec.dimensions.parsed if spec.dimensions else {}, spec.fab.pin_oversize
    if not spec.connector:
        return Launcher(sizing, (), given)
    found: list[Matched] = []
    known: dict[object, Matched] = {}
    for index, terminal in enumerate(terminals(len(feeds))):
        line, number = terminal % len(feeds), index + 1
        choice = sizing.chip(line, paired=True) if number in spec.layout.terminate else spec.connector.at(number)
        named = zip(matching.SIZES, (Dimension(quantity, index) for quantity in OF_A_LAUNCH), strict=True)
        own, like = {name: given[each] for name, each in named if each in given}, (feeds[line], levels[line], choice)
        if own or like not in known:
            progress(f"matching the launch of port {number}")
            starts = list(_starts(sizing, number, choice, feeds[line], levels[line], oversize))
            found.append(_best(sizing, _as_before(starts, [each.launch.shape for each in found]) or starts, own))
        else:
            found.append(known[like])
        known.setdefault(like, found[-1])
    far = spec.layout.stagger is None and spec.stack.wavelength(spec.centre) / 4 > _LONGEST_STAGGER
    return Launcher(sizing, tuple(found), given, spec.size, alike=bool(spec.length) and far)


def _starts(
    sizing: Sizing, port: int, choice: Choice | Chip, feed: Feed, level: int, oversize: float
) -> Iterator[LaunchShape]:
    """The launch of each part that fits, or that of a termination, before it is matched."""
    if isinstance(choice, Chip):
        yield cage.termination_launch(sizing, feed.width, feed.impedance, level, choice)
        return
    depth, options = sizing.buildup.thickness, sizing.options
    site = Site(port, depth, feed.width, feed.impedance, sizing.top, sizing.rules.via_clearance, oversize)
    site = replace(site, drill=options.launch_drill, pad=options.launch_pad, via=sizing.drill)
    for part in candidates(choice, site)[:_TRIED]:
        yield cage.connector_launch(sizing, feed.width, feed.impedance, level, part, oversize)


def _as_before(starts: Sequence[LaunchShape], earlier: Sequence[LaunchShape]) -> list[LaunchShape]:
    """One part serves every port that it fits. On a line's other level, its matching starts where it ended before."""
    for start in starts:
        if other := next((each for each in earlier if each.connector == start.connector), None):
            twin = other.level != start.level and math.isclose(other.width, start.width, rel_tol=0.05)
            return [matching.resized(start, matching.sizes_of(other)) if twin else start]
    return []


def _best(sizing: Sizing, starts: Sequence[LaunchShape], given: dict[str, float]) -> Matched:
    """Sizes that are given are tried with every part, since they do not say which they were made for."""
    tried: list[Matched] = []
    refusals = []
    for start in starts:
        try:
            hopeless = min((_WORSE * each.unmatched for each in tried), default=math.inf)
            tried.append(matching.matched(sizing, start, given, hopeless))
        except BuildError as refusal:
            refusals.append(refusal)
        if tried and tried[-1].reflection < _FAIR and not given:
            break
    if not tried:
        raise refusals[0]
    return min(tried, key=lambda each: each.reflection)


SPARE_POWER = 1.1  # for what tuning moves the coupling by; chosen
_LEAK = 0.1  # of the coupled wave: a directivity of 20 dB, which is allowed for before the real one is known


def chips_for(spec: Spec, topology: Topology, straight: Coupler) -> tuple[Chip, ...]:
    """For a termination on each line. Its launch is matched before the copper is drawn, so its load is estimated."""
    if not (spec.require.power and spec.layout.terminate):
        return ()
    parts = mirrored([(field_lines(spec.stack, topology, each, False), each.length) for each in straight.sections])
    coupled = np.abs(cascade(parts, np.linspace(*spec.band, 9), spec.line_impedances)[:, : spec.lines, MAIN]).max(0)
    # A reflected line's termination takes the forward wave's coupled power, and a forward line's the reflection's.
    loads = SPARE_POWER * spec.require.power * (coupled * (_LEAK + spec.full_reflection)) ** 2
    return tuple(chip_for(spec.band[1], bool(spec.connector), load, spec.temperature[1]) for load in loads)
