"""A ground via. It stands apart from the copper, so that reading a spec need not load shapely."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Via:
    """A plated hole that joins both planes and has no pad on a signal level."""

    x: float
    y: float
    drill: float
