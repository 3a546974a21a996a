"""The design variables: which dimensions the tuner may move, by how much at a time, and within what limits."""

from dataclasses import dataclass

from synth.catalog.fabs import Rules
from synth.core.optimiser import Variable
from synth.geometry.coupler import Coupler
from synth.geometry.dimensions import BEND, OF_A_FOLD, OF_A_PATCH, OF_A_VIA, Dimension, Quantity, Values
from synth.geometry.traces import Routing

MARGIN = 1e-3  # mm inside each of the fab's limits, so that no rounding crosses one


@dataclass(frozen=True)
class ViaRow:
    """The tuning vias at one joint of one coupled line. They move as one."""

    line: int
    joint: int
    drill: float
    count: int = 1

    @property
    def position(self) -> Dimension:
        """The row's design variable: how far its first via stands outward from the joint."""
        return Dimension(Quantity.VIA_X, self.line, self.joint)

    def as_kept(self, kept: Values) -> "ViaRow":
        """Return the row with any drill that is kept, and with every via of which something is kept."""
        drill = kept.get(self.position._replace(quantity=Quantity.VIA_DRILL), self.drill)
        return ViaRow(self.line, self.joint, drill, max(self.count, kept_vias(kept, self.line, self.joint)))


Rows = tuple[ViaRow, ...]


def kept_vias(kept: Values, line: int, joint: int) -> int:
    """Count the vias at a joint, as far as the last of which something is kept."""
    return max((name.via + 1 for name in kept if name.quantity in OF_A_VIA and name[1:3] == (line, joint)), default=0)


def first_patch(line: int, joint: int, feed: float, spacing: float) -> Values:
    """Return a patch that does nothing yet, from which to tune one that is kept in part."""
    return {Dimension(quantity, line, joint): mm for quantity, mm in zip(OF_A_PATCH, (feed, spacing / 2), strict=True)}


def rise(coupler: Coupler, line: int, joint: int) -> float:
    """Return how much a coupled line's gap grows at one of its steps."""
    return coupler.sections[joint].gaps[line // 2] - coupler.sections[joint - 1].gaps[line // 2]


def is_fixed(dimension: Dimension, coupler: Coupler, routing: Routing) -> bool:
    """Tell whether the tuner must leave a dimension alone: a set length, or what keeps a fold within its size."""
    if dimension.quantity is Quantity.FOLD_DEPTH:
        return routing.length is not None
    along = dimension.quantity in (Quantity.SPAN, Quantity.EXTRA_SPAN, Quantity.LENGTH)
    of_fold = dimension.quantity in (*OF_A_FOLD, Quantity.FOLD_NARROWING)
    return of_fold or (along and (coupler.folded or routing.length is not None))


def side_by_side_variable(dimension: Dimension, coupler: Coupler, routing: Routing, rules: Rules) -> Variable:
    """Return the scale and the limits in mm, for lines side by side. All were chosen by trial."""
    quantity, line, place, _ = dimension
    b, feed, width = routing.spacing, coupler.lines[line].feed.width, coupler.sections[place].widths[line]
    match quantity:
        case Quantity.WIDTH:
            return Variable(0.03 * (width + 0.3 * b), rules.min_width + MARGIN)
        case Quantity.GAP:
            return Variable(min(0.04 * b, 0.15 * coupler.values[dimension]), rules.min_gap + MARGIN)
        case Quantity.NECK:  # one under half the line's width would be hard to etch, and would run hot
            return Variable(0.15 * (width + 0.3 * b), max(rules.min_width + MARGIN, width / 2))
        case Quantity.FLARE if coupler.lines[line].bend.comb:  # the gap goes on narrowing along a comb
            return Variable(0.1 * coupler.sections[0].gaps[line // 2])
        case Quantity.FLARE:
            return Variable(0.06 * b, 0.0)
        case Quantity.EXTRA_RUN:
            return Variable(0.1 * b, -0.75 * abs(rise(coupler, line, place)))
        case Quantity.MITRE:
            return Variable(0.12 * feed, 0.0)
        case Quantity.FINGER:
            return Variable(0.15 * b, 0.0)
        case Quantity.COMB_WIDTH:  # well short of resonating
            return Variable(0.1 * coupler.values[dimension], feed, max(routing.wavelength / 16, 2 * feed))
        case Quantity.PATCH_WIDTH:  # well short of resonating across its width, and of its mirror image
            growth = min(1.5 * b, routing.wavelength / 8, max(0.75 * coupler.span - feed, MARGIN))
            return Variable(0.2 * (feed + 0.3 * b), min(max(rules.min_width + MARGIN, feed / 2), feed), feed + growth)
        case Quantity.PATCH_LENGTH:
            return Variable(0.15 * b, rules.min_width + MARGIN)
        case Quantity.VIA_X:
            beyond = (feed if place == BEND else b) / 2
            return Variable(0.15 * b, -0.8 * b - beyond, 1.2 * b + beyond)
    along, fold = 0.4 * b + routing.wavelength / 500, coupler.folds[place]
    return Variable(along / fold.legs if fold and quantity is Quantity.FOLD_DEPTH else along)
