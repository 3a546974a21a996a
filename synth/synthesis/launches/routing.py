"""How long each lead is, and which way it runs (theory 10.12).

The isolated port hears an echo from the through launch and one from the coupled launch. They cancel if one has a
quarter wave further to go than the other. `stagger` decides which.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, combinations, islice, product
from operator import itemgetter

import numpy as np
import shapely
from shapely.ops import substring

from synth.core.errors import Refusal
from synth.geometry.bends import FRINGE
from synth.geometry.board import envelopes, fence
from synth.geometry.board.footprint import screws_of
from synth.geometry.board.frame import frame_with_leads
from synth.geometry.board.sizing import Size, Sizing, fit_margin, size_of
from synth.geometry.dimensions import MAIN
from synth.geometry.launch import LaunchShape, Lead
from synth.geometry.layout import Layout, Port
from synth.geometry.runs import Run
from synth.synthesis.launches.edge_leads import EdgeLeads, LeadStart, inward_turn, outward

SPANNER = 2.5  # mm between two connectors' bodies or plugs
_RADIUS = 5.0  # of a fold, in effective widths of the line; chosen so that each arc reflects under 0.001
_LOSS = 1.0  # the share of its area that a board would give for 1 dB less insertion loss; chosen
_WORTH = 0.9  # a fold must bring the area down to this share
_MOST_FOLDS = 12
_MOST_FRAMES = 3  # that are built in search of a fold that fits


def footprint(shape: LaunchShape) -> float:
    """Return the side of a square about the hole that holds a connector's body and plug, or a termination's cage."""
    if not (part := shape.connector):
        return 2 * shape.radius
    nuts = [2 * abs(offset) + envelopes.NUT * part.screw_hole for screw in part.screws for offset in screw]
    return max(*part.body, envelopes.plug_diameter(part), *nuts)


def between_launches(sizing: Sizing) -> float:
    """Return the room between two launches' footprints: for a spanner or, on a part, for their vias alone."""
    return sizing.least_pitch if sizing.options.is_part else SPANNER


def shortest_lead(sizing: Sizing, shape: LaunchShape) -> float:
    """Return the least lead: the launch, its screws and their fields all lie beyond the port.

    On a part, the field of the step in its line may reach into the feed, which is a plain line too.
    """
    part, field = shape.connector, sizing.stack.spacing / 2
    screws = [x + part.screw_hole / 2 for x, _ in screws_of(shape)] if part else []
    if sizing.options.is_part:
        return round(max(replace(shape, step_length=0.0).extent + field, shape.extent + 0.02), 3)
    return round(max([shape.extent, *screws]) + field, 3)


@dataclass(frozen=True)
class Router:
    """For one layout, with the launch of each of its ports."""

    sizing: Sizing
    layout: Layout
    ports: Sequence[Port]
    shapes: Sequence[LaunchShape]
    attenuation: float  # of the main line, dB/mm
    size: Size | None = None  # that the board must fit
    folds_coupled: bool = False  # whether a coupled line's leads may be folded, as the main line's may

    @property
    def _to_edges(self) -> EdgeLeads | None:
        """What lays out the leads where tracks end on the board's edges."""
        if not any(shape.track for shape in self.shapes):
            return None
        starts = [
            LeadStart(port, shape, self._clear_of_corners(port, shape), *self._arc_and_last_run(port, shape))
            for port, shape in zip(self.ports, self.shapes, strict=True)
        ]
        return EdgeLeads(self.sizing, self.layout, starts)

    def _clear_of_corners(self, port: Port, shape: LaunchShape) -> float:
        """Return the least lead whose cage stays out of the corners in which a via would link two lines."""
        tips = shapely.get_coordinates(fence.corners(self.sizing, self.layout)).tolist() or [[port.x, port.y]]
        reach = max(via.x - (abs(via.y) - port.width / 2) for via in shape.grounds)  # a corner's side slopes at 45°
        return max(shortest_lead(self.sizing, shape), outward(port, tips) - outward(port, [(port.x, port.y)]) + reach)

    def staggered(self, inside: Sequence[float], stagger: float, fixed: Mapping[int, float]) -> list[float]:
        """Return each lead's length, such that the main line's way is the longer by `stagger`.

        `inside` is each line's electrical length from the board's centre to its ports. Lengths that are `fixed`, by
        port number, are kept.
        """
        every = range(len(inside))
        ahead = [inside[line] - stagger * (line == MAIN) for line in every]
        way = max((ahead[p.line] + fixed[p.number] for p in self.ports if p.number in fixed), default=-math.inf)
        return self._to_edges.staggered(ahead, fixed) if self._to_edges else self._spread(ahead, every, fixed, way)

    def equal(self, fixed: Mapping[int, float]) -> list[float]:
        """Return leads that are all as long as one another, but for a termination's beside tracks."""
        return (
            self._to_edges.equal(fixed)
            if self._to_edges
            else self.staggered([0.0] * len(self.layout.traces), 0.0, fixed)
        )

    def least(self, fixed: Mapping[int, float]) -> list[float]:
        """Choose the shortest leads: the main line's or the others grow, until the connectors have room."""
        if self._to_edges:
            return self._to_edges.lengths({}, fixed)

        def cost(lengths: list[float]) -> float:
            main = sum(length for port, length in zip(self.ports, lengths, strict=True) if port.line == MAIN)
            return self.area(self._straight(lengths)) * (1 + _LOSS * self.attenuation * main)

        every = range(len(self.layout.traces))
        level = [0.0 for _ in every]
        return min((self._spread(level, grown, fixed) for grown in (every[::2], [MAIN], every)), key=cost)

    def _spread(
        self, ahead: Sequence[float], grown: Sequence[int], fixed: Mapping[int, float], least_way: float = -math.inf
    ) -> list[float]:
        """Return the lengths of leads that make up for how far each line is `ahead`.

        Those of the lines that are `grown` are then made longer, until the connectors stand clear of one another.
        """
        ports = self.ports
        way = max(
            ahead[port.line] + shortest_lead(self.sizing, shape) for port, shape in zip(ports, self.shapes, strict=True)
        )
        way = max(way, least_way)
        for more in np.arange(0.0, 60.0, 0.5).tolist():
            lengths = [fixed.get(p.number, round(way + more * (p.line in grown) - ahead[p.line], 3)) for p in ports]
            if self._apart(self._straight(lengths)):
                break
        return lengths

    def leads(self, lengths: Sequence[float]) -> tuple[Lead, ...]:
        """Route leads of these lengths. They are folded where that makes the board smaller, or fit."""
        best = straight = self._straight(lengths)
        for lead in straight:
            if lead.length < lead.launch.extent + 0.01:
                raise Refusal(
                    "lead-too-short", "dimensions", port=lead.port.number, length=lead.length, needed=lead.launch.extent
                )
        if to_edges := self._to_edges:
            return to_edges.leads(lengths)
        if self.layout.turned:
            return straight
        best = self._folded(best, on_main=True)
        if self.folds_coupled:
            best = self._folded(best, on_main=False)
        return straight if self.size and best is not straight and self._fits(straight) else best

    def _fits(self, leads: Sequence[Lead]) -> bool:
        outline = frame_with_leads(self.sizing, self.layout, leads).board.outline
        return not self.size or fit_margin(self.size, size_of(outline)) >= 0

    def _folded(self, leads: tuple[Lead, ...], on_main: bool) -> tuple[Lead, ...]:
        """Fold the main line's leads, or else all the others, in the way that takes least room, if any gains."""
        indices = [index for index, port in enumerate(self.ports) if (port.line == MAIN) == on_main]
        shapes, ways = self._main_folds if on_main else self._coupled_folds, []
        for runs in filter(all, zip(*(shapes(leads[index]) for index in indices), strict=True)):
            folded = list(leads)
            for index, lead_runs in zip(indices, runs, strict=True):
                folded[index] = Lead(self.ports[index], self.shapes[index], lead_runs)
            ways.append((self.area(folded), tuple(folded)))
        most = self.area(leads) * (1.0 if self.size else _WORTH)
        smallest_first = (way for area, way in sorted(ways, key=itemgetter(0)) if area < most)
        clear = (
            way for way in smallest_first if self._apart(way) and (on_main or self._clear_of_coupler(way, indices))
        )
        best = next(clear, leads)
        if on_main or not self.size or best is leads or self.area(best) > math.prod(self.size):
            return best
        # The estimate leaves out the mounting holes, for which one fold leaves room and another does not.
        return next(filter(self._fits, chain([best], islice(clear, _MOST_FRAMES))), best)

    def _straight(self, lengths: Sequence[float]) -> tuple[Lead, ...]:
        by_port = zip(self.ports, self.shapes, lengths, strict=True)
        return tuple(Lead(port, shape, (Run(length),)) for port, shape, length in by_port)

    def _main_folds(self, lead: Lead) -> Iterator[tuple[Run, ...]]:
        """List the same few shapes for every lead, each empty where the lead is too short. All turn to +y first."""
        return self._folds(lead, 90.0 if lead.port.angle == 0 else -90.0)

    def _coupled_folds(self, lead: Lead) -> Iterator[tuple[Run, ...]]:
        """List the shapes that turn toward the board's centre, those that turn away, and hairpins that do both."""
        inward = inward_turn(lead.port)
        yield from chain(self._folds(lead, inward), self._folds(lead, -inward))
        quarter, last = self._arc_and_last_run(lead.port, lead.launch)
        latest = lead.length - quarter - last  # from the port to the latest turn that there can be
        yield (Run(latest), Run(quarter, -inward), Run(last)) if latest > 0.01 else ()
        for first, share in product((0.0, footprint(lead.launch) / 2, footprint(lead.launch)), (0.2, 0.3, 0.4, 0.5)):
            rest = lead.length - first - 3 * quarter
            runs = Run(quarter, -inward), Run(share * rest), Run(2 * quarter, 2 * inward), Run((1 - share) * rest)
            yield (*([Run(first)] if first else []), *runs) if (1 - share) * rest >= last else ()

    def _arc_and_last_run(self, port: Port, shape: LaunchShape) -> tuple[float, float]:
        """Return the length of a quarter turn, and the least straight run from a turn to the launch."""
        width, setback = port.width, self.sizing.setback
        radius = max(_RADIUS * (width + FRINGE * self.sizing.stack.spacing), width / 2 + setback + self.sizing.closest)
        beside_body = footprint(shape) / 2 + setback - radius + width
        return math.pi * radius / 2, max(shortest_lead(self.sizing, shape), beside_body)

    def _folds(self, lead: Lead, left: float) -> Iterator[tuple[Run, ...]]:
        """List a turn and then meanders, which begin `left` degrees to the left, after several straight runs."""
        quarter, last = self._arc_and_last_run(lead.port, lead.launch)
        for first in (0.0, *(share * footprint(lead.launch) for share in (0.25, 0.5, 1.0))):
            begin = (Run(first),) if first > 0 else ()
            rest = lead.length - first - quarter
            yield (*begin, Run(quarter, left), Run(rest)) if rest >= last else ()
            for count in range(1, _MOST_FOLDS + 1):
                height = (lead.length - first - last - 4 * count * quarter) / (2 * count)
                up, over = Run(quarter, left), Run(2 * quarter, -2 * left)
                yield (*begin, *(up, Run(height), over, Run(height), up) * count, Run(last)) if height > 0.01 else ()

    def area(self, leads: Sequence[Lead]) -> float:
        """Return the area of the rectangle round the copper with its fence, and round the connectors.

        With a `size`, it is the least rectangle of that shape.
        """
        margin = self.sizing.setback + self.sizing.inset
        copper = np.reshape(shapely.GeometryCollection([trace.polygon for trace in self.layout.traces]).bounds, (2, 2))
        points = [copper, *(lead.stations[:, :2] for lead in leads)]
        for lead in leads:
            half = footprint(lead.launch) / 2
            if track := lead.launch.track:
                points.append(np.array([lead.to_board(margin - track.length, side * half) for side in (-1, 1)]))
            else:
                points.append(np.add(lead.centre, np.outer([-1, 1], [half] * 2)))
        sides = np.ptp(np.concatenate(points), axis=0) + 2 * margin
        return float(
            (np.sort(sides) / sorted(self.size)).max() ** 2 * np.prod(self.size) if self.size else sides.prod()
        )

    def _clear_of_coupler(self, leads: Sequence[Lead], indices: Sequence[int]) -> bool:
        """Tell whether a fence has room between some leads, with their launches, and the copper that comes before."""
        copper = shapely.MultiPolygon([trace.polygon for trace in self.layout.traces])
        for lead in (leads[index] for index in indices):
            apart = lead.port.width / 2 + 2 * self.sizing.setback
            path = shapely.LineString(lead.stations[:, :2])
            beyond_port = path.difference(shapely.Point(lead.port.x, lead.port.y).buffer(1.5 * apart))
            round_launch = max(lead.launch.radius, footprint(lead.launch) / math.sqrt(2)) + self.sizing.setback
            centre, turns = shapely.Point(lead.centre), shapely.LineString(lead.stations[:-1, :2])
            before_last_turn = substring(turns, 0.0, -lead.runs[-2].length)
            if beyond_port.distance(copper) < apart or centre.distance(copper.union(before_last_turn)) < round_launch:
                return False
        return True

    def _apart(self, leads: Sequence[Lead]) -> bool:
        """Tell whether a spanner has room between the connectors, and a fence between different lines."""
        sizing = self.sizing
        for first, second in combinations(leads, 2):
            folded = first.port.line != MAIN and len(first.runs) > 1
            if first.port.line == second.port.line and not folded:  # the coupler's drawing keeps these apart
                continue
            bodies = (footprint(first.launch) + footprint(second.launch)) / 2
            if np.abs(np.subtract(first.centre, second.centre)).max() < bodies + SPANNER - 1e-6:
                return False
            for line, neighbour in ((first, second), (second, first)):
                if len(line.runs) > 1:
                    path = shapely.LineString(line.stations[:, :2])
                    apart = line.port.width / 2 + sizing.setback + sizing.closest
                    round_launch = max(neighbour.launch.radius, footprint(neighbour.launch) / 2)
                    if path.distance(shapely.Point(neighbour.centre)) < apart + round_launch:
                        return False
                    if path.distance(shapely.LineString(neighbour.stations[:, :2])) < 2 * apart:
                        return False
        return True
