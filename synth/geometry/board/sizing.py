"""The board's standard sizes, and those that follow from the spec."""

import math
from dataclasses import dataclass

from shapely.geometry.base import BaseGeometry

from synth.catalog.buildup import Buildup
from synth.catalog.fabs import DRILL_STEP, Rules
from synth.catalog.resistors import Chip, chip_for
from synth.catalog.stack import Stack
from synth.core.errors import Refusal
from synth.geometry.launch import BareVia
from synth.geometry.options import LayoutOptions
from synth.geometry.track import Top

HOLE_CLEARANCE = 0.3  # from copper to an unplated hole
ANNULAR_RING = 0.125  # the least copper round a plated hole
CONNECTOR = 6.5  # from a line's centre to the side of an SMA flange
FENCE_DISTANCE = 1.1  # from a fence via's wall to signal copper, in ground spacings at low frequency

Size = tuple[float, float]  # of a rectangle


def fit_margin(size_limit: Size, size: Size) -> float:
    """Return the least margin by which a rectangle fits within a limit, whichever way round suits it."""
    return round(min(limit - side for limit, side in zip(sorted(size_limit), sorted(size), strict=True)), 6)


def size_of(outline: BaseGeometry) -> Size:
    """Return an outline's size along x and along y."""
    left, bottom, right, top = outline.bounds
    return round(right - left, 6), round(top - bottom, 6)


def rounded_up(length: float, step: float) -> float:
    """Round a length up to a multiple of a step."""
    return round(math.ceil(length / step - 1e-9) * step, 6)


@dataclass(frozen=True)
class Sizing:
    """What a board is built to, and the sizes in mm that follow for all its ground vias."""

    stack: Stack  # that the sizes follow: the buildup's, or for a stored result the one that it was drawn on
    buildup: Buildup
    rules: Rules
    options: LayoutOptions
    top: float  # of the band, in Hz
    drill: float  # of the fence, the stitching and the launches' cages
    closest: float  # two vias' centres may be this near
    pitch: float  # along a fence
    distance: float  # from a via's wall to signal copper
    wavelength: float  # at the top of the band
    bottom: float  # of the band, in Hz
    chips: tuple[Chip, ...] = ()  # for a termination on each line, where they are chosen for their power
    bare_vias: tuple[BareVia, ...] = ()  # on a board with no connectors
    tops: tuple[tuple[int, Top], ...] = ()  # by port, where a stored result fixes its copper on the top face

    @classmethod
    def of(
        cls,
        buildup: Buildup,
        rules: Rules,
        options: LayoutOptions,
        band: tuple[float, float],
        drawn_on: Stack | None = None,
        drill: float | None = None,
    ) -> "Sizing":
        """Space the ground vias at a twentieth of a wavelength, unless the options set the pitch.

        A stored result gives the stack that it was drawn on, and its ground vias' drill.
        """
        stack = drawn_on or buildup.stack
        bottom, top = band
        wavelength = stack.wavelength(top)
        pitch = options.fence_pitch if options.fence else None
        # A fence leaks at a pitch of over λ/8.
        room = pitch or (wavelength / 8 / 1.1 - 0.002 if options.fence else math.inf)
        largest = min(room - rules.via_clearance, _largest_in_pad(rules, options))
        drill = drill or _ground_drill(rules, hole_depth(stack, buildup), largest)
        closest = drill + rules.via_clearance + 0.002  # positions are rounded to 1 µm
        if pitch is None:
            # At low frequencies λ/20 is longer than the board is wide, and would screen nothing.
            pitch = max(min(wavelength / 20, max(10.0, 2 * stack.spacing)), 1.1 * closest)
        elif pitch > wavelength / 8:
            raise Refusal("fence-too-sparse", "layout.fence_pitch", pitch=pitch, most=wavelength / 8)
        elif pitch < (least := drill + rules.via_clearance) - 1e-9:
            key = "layout.fence_pitch"
            raise Refusal("fence-too-dense", key, drill=drill, clearance=rules.via_clearance, least=least)
        # A strip's field dies sideways as exp(-γd), γ² = (π/b)² − k²: more slowly on a thick board (theory 6.4).
        slowness = 1 / math.sqrt(max(1 - (2 * stack.spacing / wavelength) ** 2, 0.25))
        distance = max(FENCE_DISTANCE * stack.spacing * slowness, rules.via_clearance + 0.002)
        return cls(stack, buildup, rules, options, top, drill, closest, pitch, distance, wavelength, bottom)

    def chip(self, line: int, paired: bool) -> Chip:
        """Return the resistor for a line's termination, which is `paired` on a board with connectors."""
        return self.chips[line] if self.chips else chip_for(self.top, paired, small=self.options.has_top_ports)

    @property
    def centre(self) -> float:
        """The band's centre, in Hz."""
        return (self.bottom + self.top) / 2

    @property
    def depth(self) -> float:
        """The depth of a plated hole."""
        return hole_depth(self.stack, self.buildup)

    @property
    def tuning_drill(self) -> float:
        """The drill that the tuner gives its vias."""
        return self.rules.smallest_drill(self.depth)

    @property
    def least_pitch(self) -> float:
        """The closest that vias are planned, which leaves a tenth in hand over `closest`."""
        return 1.1 * self.closest

    @property
    def setback(self) -> float:
        """The distance from signal copper to a fence via's centre."""
        return self.distance + self.drill / 2

    @property
    def hole_clearance(self) -> float:
        """The distance from a mounting hole's wall to the planes."""
        return round(max(HOLE_CLEARANCE, self.closest - self.drill), 3)

    def hole_setback(self, diameter: float) -> float:
        """Return the distance from a mounting hole's centre to a via's."""
        return (diameter + self.drill) / 2 + self.hole_clearance + 0.5

    @property
    def inset(self) -> float:
        """The distance from the board's edge to the centres of the vias round it."""
        return self.rules.edge_clearance + (ANNULAR_RING + 0.01 if self.options.has_top_ports else 0.5) + self.drill / 2

    @property
    def fence_to_edge(self) -> float:
        """The distance from a row of the fence to the board's edge. Only a part has no second row between them."""
        return self.inset + (0.0 if self.options.has_top_ports else self.least_pitch)


def _largest_in_pad(rules: Rules, options: LayoutOptions) -> float:
    """Return the largest drill that fits a launch whose pad or antipad the options fix, but not its drill."""
    if options.launch_drill:
        return math.inf
    gap = max(rules.via_clearance, rules.min_gap)
    pad = options.launch_pad or (options.launch_antipad or math.inf) - 2 * gap
    return pad - 2 * ANNULAR_RING


def _ground_drill(rules: Rules, depth: float, largest: float) -> float:
    """Choose the fab's ordinary drill or, where that exceeds `largest`, a finer one that the rules allow."""
    ordinary = rules.stock_drill(max(rules.ordinary_drill, rules.min_drill), depth)
    fitting = round(math.floor(min(ordinary, largest) / DRILL_STEP + 1e-9) * DRILL_STEP, 6)
    return max(fitting, rules.stock_drill(rules.drill_limit, depth))


def hole_depth(stack: Stack, buildup: Buildup) -> float:
    """Return the depth of a plated hole, in a board whose sizes follow this stack."""
    return buildup.thickness if buildup.tabled else stack.thickness
