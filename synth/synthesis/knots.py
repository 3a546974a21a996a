"""Stage two for a taper: from its ideal strengths to the widths and gaps at its knots, and to its length."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from synth.catalog.fabs import Rules
from synth.catalog.stack import Stack
from synth.core.splines import knot_shares
from synth.geometry.bends import BendStyle
from synth.geometry.coupler import CrossSection, Feed
from synth.geometry.dimensions import END_RUN, SPAN, Dimension, Quantity, Values
from synth.geometry.taper import KNOTS, knots_of, values_at_knots
from synth.geometry.traces import FLARE_RUN
from synth.synthesis.inversion import Inversion
from synth.synthesis.reach import SectionCheck
from synth.synthesis.targets import WEAKEST, Response

_FEWEST = 6
_CLOSEST = 0.7  # ground spacings between two knots, so that the lines change slowly beside the reach of their fields
_BEND_REACH = 0.2  # of the length, over which a curve is bent toward a kept knot; chosen
_LEAST_RUN = 1.0  # mm, which leaves room for a fab's errors of registration


def usual_knots(response: Response, stack: Stack) -> int:
    """Return how many knots a taper gets."""
    length, least = response.taper_length(stack.wavelength(response.band[0])), _CLOSEST * stack.spacing
    return next((count for count in range(KNOTS, _FEWEST, -1) if knot_shares(count)[1] * length >= least), _FEWEST)


def taper_values(
    inversion: Inversion,
    response: Response,
    rules: Rules,
    feeds: Sequence[Feed],
    bend: BendStyle,
    count: int,
    kept: Values,
) -> Values:
    """Return the dimensions of the straight taper that gives a response on ideal lines. Raises Refusal.

    It has `count` knots, and its curves pass through any that are `kept`.
    """
    spacing, widest = inversion.stack.spacing, max(feed.width for feed in feeds)
    checks = list(knot_checks(inversion, response, rules, count))
    ends = [check.require(*inversion.invert(check.strengths)) for check in (checks[0], checks[-1])]  # the tightest
    knots: list[CrossSection] = ends[:1]
    for check in checks[1:-1]:
        knots.append(check.require(*inversion.invert(check.strengths, knots[-1])))
    knots.append(ends[1])
    if held := {dimension.line for dimension in kept if dimension.quantity is Quantity.KNOT_WIDTH}:
        bent = zip(checks, _through(knots, kept, Quantity.KNOT_WIDTH), strict=True)
        knots = [inversion.invert(check.strengths, knot, held)[0] for check, knot in bent]
    knots = _through(knots, kept, Quantity.KNOT_GAP)

    delay = sum(float(inversion.lines(knot).delays.mean()) for knot in knots) / count
    length = response.taper_length(1 / (delay * response.band[0]))
    flares: dict[Dimension, float] = {}
    if not inversion.topology.coplanar:  # the lines overlap, and must part before either widens to its feed
        flares[Dimension(Quantity.FLARE, 0, int(ends[1].gaps < ends[0].gaps))] = widest / 4
    run = max(2.2 * widest, spacing + widest, _LEAST_RUN) + bend.height(widest) + 2 * FLARE_RUN * sum(flares.values())
    span = max(length + widest, 3 * run)  # a bend takes about half a width of the coupling away
    return values_at_knots(knots) | {SPAN: span, END_RUN: round(run, 2)} | flares


def _through(knots: Sequence[CrossSection], kept: Values, quantity: Quantity) -> list[CrossSection]:
    """Bend the curves of the widths, or of the gaps, through their kept values. Each bend dies away along the line."""
    values, shares = values_at_knots(knots), knot_shares(len(knots))
    for line in {dimension.line for dimension in kept if dimension.quantity is quantity}:
        curve = [Dimension(quantity, line, place) for place in range(len(knots))]
        moves = {name.place: kept[name] - values[name] for name in curve if name in kept}
        far = np.flatnonzero(np.abs(shares[:, None] - shares[list(moves)]).min(axis=1) > _BEND_REACH).tolist()
        places, by = zip(*sorted((moves | dict.fromkeys(far, 0.0)).items()), strict=True)
        for name, move in zip(curve, np.interp(shares, shares[list(places)], by).tolist(), strict=True):
            values[name] = kept.get(name, max(values[name] + move, min(values[name], *(kept[curve[i]] for i in moves))))
    return list(knots_of(values))


def knot_checks(inversion: Inversion, response: Response, rules: Rules, count: int) -> Iterator[SectionCheck]:
    """Yield what each of so many knots must give, from the input on."""
    faintest = math.pow(10, -WEAKEST / 20)
    by_line = (curve.strengths_at(knot_shares(count)).clip(faintest).tolist() for curve in response.curves)
    return (SectionCheck(inversion, rules, response.couplings, strengths) for strengths in zip(*by_line, strict=True))
