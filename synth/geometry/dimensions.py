"""The names of a coupler's dimensions.

Everything counts from zero. Lines run from +y down. Sections run from the centre outward, since the coupler is its own
mirror image. A joint is where a line changes: joint 0 is its bend, and joint n the step into section n.
A taper has knots from the input on, and two unlike bends: joint 0 at the input's end, and joint 1 at the other.
"""

from collections.abc import Mapping
from enum import Enum, auto
from typing import NamedTuple

MAIN = 1  # the main line's index
BEND = 0  # the bend's index among a line's joints
MAX_SECTIONS = 9
MAX_TEETH = 12  # of a comb
MAX_VIAS_AT_A_JOINT = 8
MAX_LEGS = 24  # of one section's fold


class Quantity(Enum):
    """What a dimension measures. `dimension_table` says it in words."""

    WIDTH = auto()
    GAP = auto()  # below its line
    LENGTH = auto()
    KNOT_WIDTH = auto()
    KNOT_GAP = auto()
    END_RUN = auto()
    SPAN = auto()
    EXTRA_SPAN = auto()
    MITRE = auto()
    FLARE = auto()
    NECK = auto()
    FINGER = auto()
    FINGER_TIP = auto()
    COMB_LENGTH = auto()
    COMB_PITCH = auto()
    COMB_WIDTH = auto()
    EXTRA_RUN = auto()
    EXTRA_FEED = auto()
    PATCH_WIDTH = auto()
    PATCH_LENGTH = auto()
    VIA_X = auto()
    VIA_Y = auto()
    VIA_DRILL = auto()
    FOLD_DEPTH = auto()
    FOLD_RISE = auto()
    FOLD_PITCH = auto()
    FOLD_WIDTH = auto()
    FOLD_MITRE = auto()
    FOLD_NARROWING = auto()
    FEED = auto()
    PORT_SPAN = auto()
    LEAD = auto()
    ANTIPAD = auto()
    FAR_ANTIPAD = auto()
    LINE_PAD = auto()
    STEP_WIDTH = auto()
    STEP_LENGTH = auto()


ACROSS_A_SECTION = (Quantity.WIDTH, Quantity.GAP)
OF_A_SECTION = (*ACROSS_A_SECTION, Quantity.LENGTH)
OF_A_VIA = (Quantity.VIA_X, Quantity.VIA_Y, Quantity.VIA_DRILL)
OF_A_PATCH = (Quantity.PATCH_WIDTH, Quantity.PATCH_LENGTH)
OF_A_FINGER = (Quantity.FINGER, Quantity.FINGER_TIP)
OF_A_COMB = (Quantity.COMB_LENGTH, Quantity.COMB_PITCH, Quantity.COMB_WIDTH)
OF_A_BEND = (Quantity.MITRE, Quantity.FLARE, Quantity.NECK, *OF_A_FINGER, *OF_A_COMB, *OF_A_PATCH, *OF_A_VIA)
OF_A_CURVE = (Quantity.KNOT_WIDTH, Quantity.KNOT_GAP)
OF_A_MEANDER = (Quantity.FOLD_DEPTH, Quantity.FOLD_RISE, Quantity.FOLD_PITCH, Quantity.FOLD_WIDTH)
OF_A_FOLD = (*OF_A_MEANDER, Quantity.FOLD_MITRE)
OF_A_LAUNCH = (Quantity.ANTIPAD, Quantity.FAR_ANTIPAD, Quantity.LINE_PAD, Quantity.STEP_WIDTH, Quantity.STEP_LENGTH)
OF_AN_END = (Quantity.PORT_SPAN, Quantity.LEAD, *OF_A_LAUNCH)  # these lead from the coupler to its connectors


class Dimension(NamedTuple):
    """One length, such as the width of line 0 in section 1."""

    quantity: Quantity
    line: int = 0  # or, for an end, its port
    place: int = 0  # the index of its section, its knot or its joint
    via: int = 0  # among those at one joint


SPAN = Dimension(Quantity.SPAN)
END_RUN = Dimension(Quantity.END_RUN)
PORT_SPAN = Dimension(Quantity.PORT_SPAN)
Values = Mapping[Dimension, float]  # mm
