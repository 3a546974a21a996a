"""Fits the launch sizes of a spec's `dimensions` to a part. They do not say which part they were made for."""

from collections.abc import Mapping

from synth.catalog.connector import PIN_PLAY
from synth.geometry.board import footprint
from synth.geometry.board.sizing import ANNULAR_RING, Sizing
from synth.geometry.launch import LaunchShape
from synth.synthesis.launches.matching import size_limits

_ROUND = ("antipad", "far_antipad", "line_pad")  # the sizes that a part's holes and lands bound
_SLACK = 2e-3  # mm, for rounding


def fitted(sizing: Sizing, start: LaunchShape, given: Mapping[str, float]) -> dict[str, float]:
    """Return the sizes, with each that narrowly breaks a rule moved to the nearest that matching could give.

    A size that was made for a slightly smaller hole so still serves, and one that is far off is left for the rule
    check to refuse. A termination's sizes are moved however far, since its chips are not the user's choice.
    """
    sizes = dict(given)
    for name, (least, most) in _legal_limits(sizing, start).items():
        size = given.get(name, least)
        excess = max(least - size, size - most)
        if name in given and excess > _SLACK and (start.chip or excess < PIN_PLAY + _SLACK):
            low, high = size_limits(sizing, start)[name]
            sizes[name] = round(min(max(size, low), high), 4)
    return sizes


def could_match(sizing: Sizing, start: LaunchShape, given: Mapping[str, float]) -> bool:
    """Tell whether matching this part's launch could have given these sizes, once they are fitted to it."""
    sizes, limits = fitted(sizing, start, given), size_limits(sizing, start)
    return all(limits[name][0] - _SLACK < sizes[name] < limits[name][1] + _SLACK for name in _ROUND if name in sizes)


def nearest_legal(sizing: Sizing, start: LaunchShape, given: Mapping[str, float]) -> dict[str, float]:
    """Return the nearest size that the rules allow with this part, for each that they do not."""
    limits = {name: ends for name, ends in _legal_limits(sizing, start).items() if name in given}
    nearest = {name: min(max(given[name], least), most) for name, (least, most) in limits.items()}
    return {name: size for name, size in nearest.items() if abs(size - given[name]) > _SLACK}


def _legal_limits(sizing: Sizing, start: LaunchShape) -> dict[str, tuple[float, float]]:
    """Return the least and the most of each round size that the fab's rules allow."""
    rules, inside = sizing.rules, footprint.inside_cage(start)
    top, far = (max(pad + 2 * rules.min_gap, start.drill + 2 * rules.via_clearance) for pad in start.pads[::2])
    if start.track:  # its pad shrinks with its antipad
        top = start.antipad - start.pad + start.drill + 2 * ANNULAR_RING
    opening = inside - 2 * ANNULAR_RING
    return {
        "antipad": (top, opening),
        "far_antipad": (far, opening),
        "line_pad": (start.drill + 2 * ANNULAR_RING, inside - 2 * rules.via_clearance),
    }
