"""Stage two for a taper: from its ideal strengths to the widths and gaps at its knots, and to its length."""

import math
from collections.abc import Iterator, Sequence

from synth.catalog.fabs import Rules
from synth.core.splines import knot_shares
from synth.geometry.bends import BendStyle
from synth.geometry.coupler import CrossSection, Feed
from synth.geometry.dimensions import END_RUN, SPAN, Dimension, Quantity, Values
from synth.geometry.taper import KNOTS, values_at_knots
from synth.geometry.traces import FLARE_RUN
from synth.synthesis.inversion import Inversion
from synth.synthesis.reach import SectionCheck
from synth.synthesis.targets import WEAKEST, Response

_FEWEST = 6
_CLOSEST = 0.7  # ground spacings between two knots, so that the lines change slowly beside the reach of their fields
_LEAST_RUN = 1.0  # mm, which leaves room for a fab's errors of registration


def taper_values(
    inversion: Inversion, response: Response, rules: Rules, feeds: Sequence[Feed], bend: BendStyle
) -> Values:
    """Return the dimensions of the straight taper that gives a response on ideal lines. Raises Refusal."""
    spacing, widest = inversion.stack.spacing, max(feed.width for feed in feeds)
    length = response.taper_length(inversion.stack.wavelength(response.band[0]))
    count = next((n for n in range(KNOTS, _FEWEST, -1) if knot_shares(n)[1] * length >= _CLOSEST * spacing), _FEWEST)
    checks = list(knot_checks(inversion, response, rules, count))
    ends = [check.require(*inversion.invert(check.strengths)) for check in (checks[0], checks[-1])]  # the tightest
    knots: list[CrossSection] = ends[:1]
    for check in checks[1:-1]:
        knots.append(check.require(*inversion.invert(check.strengths, knots[-1])))
    knots.append(ends[1])

    delay = sum(float(inversion.lines(knot).delays.mean()) for knot in knots) / count
    length = response.taper_length(1 / (delay * response.band[0]))
    flares: dict[Dimension, float] = {}
    if not inversion.topology.coplanar:  # the lines overlap, and must part before either widens to its feed
        flares[Dimension(Quantity.FLARE, 0, int(ends[1].gaps < ends[0].gaps))] = widest / 4
    run = max(2.2 * widest, spacing + widest, _LEAST_RUN) + bend.height(widest) + 2 * FLARE_RUN * sum(flares.values())
    span = max(length + widest, 3 * run)  # a bend takes about half a width of the coupling away
    return values_at_knots(knots) | {SPAN: span, END_RUN: round(run, 2)} | flares


def knot_checks(inversion: Inversion, response: Response, rules: Rules, count: int) -> Iterator[SectionCheck]:
    """Yield what each of so many knots must give, from the input on."""
    faintest = math.pow(10, -WEAKEST / 20)
    by_line = (curve.strengths_at(knot_shares(count)).clip(faintest).tolist() for curve in response.curves)
    return (SectionCheck(inversion, rules, response.couplings, strengths) for strengths in zip(*by_line, strict=True))
