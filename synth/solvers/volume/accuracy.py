"""The named accuracy levels of the 3D check."""

from collections.abc import Mapping
from dataclasses import dataclass

from synth.core.errors import SpecError


@dataclass(frozen=True)
class Accuracy:
    """The element order and mesh density of a 3D model."""

    degree: int  # of the potential on an element; NGSolve's HCurl order is one less
    layers: int  # of thin cells on each side of a copper edge
    ratio: float  # of one such layer's depth to the next one's
    cell: float  # size at a corner of the copper, in ground spacings
    growth: float  # of the size with the distance from a corner or a via
    per_wavelength: float  # least number of cells along a line
    sides: int  # of the polygon that stands for a via
    round: int = 16  # sides of the polygons that stand for a launch's hole, pads, antipads and connector


LEVELS = {  # Chosen as steps of cost against error: see "The 3D solver" in docs/accuracy.md.
    "coarse": Accuracy(degree=2, layers=2, ratio=0.15, cell=0.8, growth=0.8, per_wavelength=10, sides=6),
    "medium": Accuracy(degree=3, layers=2, ratio=0.12, cell=0.8, growth=0.9, per_wavelength=5, sides=8),
    "normal": Accuracy(degree=3, layers=3, ratio=0.15, cell=0.8, growth=0.75, per_wavelength=6, sides=8),
    "fine": Accuracy(degree=4, layers=3, ratio=0.12, cell=0.8, growth=0.75, per_wavelength=5, sides=12),
}
# A launch or a lead has lighter levels, since a reflection needs fewer digits than a leak does. On three launches, to
# 6 GHz, complex S11 differs from `fine` by up to 0.0026 on `medium` and 0.0014 on `normal`. One solve takes 6 to 22 s,
# and 39 to 103 s on `fine`.
LAUNCH_LEVELS = {
    "coarse": Accuracy(degree=2, layers=2, ratio=0.2, cell=1.0, growth=0.9, per_wavelength=10, sides=6, round=12),
    "medium": Accuracy(degree=2, layers=2, ratio=0.2, cell=1.0, growth=0.9, per_wavelength=10, sides=6),
    "normal": Accuracy(degree=2, layers=2, ratio=0.2, cell=0.5, growth=0.4, per_wavelength=20, sides=6),
    "fine": Accuracy(degree=3, layers=2, ratio=0.2, cell=1.0, growth=0.9, per_wavelength=10, sides=6),
}
DEFAULT = "normal"
LIGHTER = "medium"  # takes the place of the default for some large models


def level_of(accuracy: str | Accuracy, levels: Mapping[str, Accuracy] = LEVELS) -> Accuracy:
    """Return the level with this name, or the level itself."""
    if isinstance(accuracy, Accuracy):
        return accuracy
    if accuracy not in levels:
        raise SpecError(f"There is no 3D accuracy `{accuracy}`. Use one of: {', '.join(levels)}.")
    return levels[accuracy]
