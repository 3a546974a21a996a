"""Why a connector cannot stand at a port."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from synth.hardware.connector import Connector, Place

MISMATCH = 0.05  # by which two impedances may differ and be nominally the same; PTFE is quoted as 2.0 to 2.1
_LEAST_GAP = 0.1  # from the pad to a body that lies flat on the board
_ROOM = 0.25  # from a leg's hole to the line, in widths of the line: the least that was checked against the 3D solver
_SLACK = 1e-9


@dataclass(frozen=True)
class Site:
    """What a connector must fit, in mm."""

    port: int
    thickness: float  # of the whole board
    width: float  # of the line
    impedance: float
    top: float  # of the band, in Hz
    clearance: float  # the least from the line's edge to a plated hole's wall
    oversize: float  # by which a finished hole is drilled larger
    screw_clearance: float = 0.3  # the least from the line's edge to an unplated hole's wall
    annular_ring: float = 0.125  # the least copper round a plated hole
    drill: float | None = None  # of the launch, where the spec sets it
    pad: float | None = None  # likewise
    via: float = 0.0  # the fab's least drill through this board


def matches(part: Connector, impedance: float) -> bool:
    """Whether it is a part for a port of this impedance."""
    return math.isclose(part.impedance, impedance, rel_tol=MISMATCH)


def obstacles(part: Connector, site: Site) -> Iterator[str]:
    """Each reason why it does not fit, as a clause about the part."""
    if not matches(part, site.impedance):
        yield f"it has {part.impedance:.4g} ohm, and the port has {site.impedance:g} ohm"
    if site.top > part.top * (1 + _SLACK):
        yield f"it serves up to {part.top / 1e9:.4g} GHz, and the band reaches {site.top / 1e9:g} GHz"
    if site.thickness > part.thickest + _SLACK:
        short = "its legs are" if part.legs else "its pin is"
        yield f"{short} {part.thickest:g} mm long, and the board is {site.thickness:.4g} mm thick"
    for name, places, keepout in (
        ("legs", part.legs, (part.leg_hole + site.oversize) / 2 + site.clearance),
        ("screws", part.screws, part.screw_hole / 2 + site.screw_clearance),
    ):
        widest = min((_widest_past(place, keepout) for place in places), default=math.inf)
        if site.width > widest + _SLACK:
            passes = f"a line of {widest:.3g} mm at most passes" if widest else "no line passes"
            yield f"{passes} between its {name}, and the line is {site.width:.4g} mm wide"
    if site.drill and site.drill < part.hole:
        yield f"its pin needs a finished hole of {part.hole:g} mm, and `launch_drill` is {site.drill:g} mm"
    drill = site.drill or (part.hole + site.oversize if part.hole else site.via)
    if not site.drill and drill < site.via - _SLACK:
        yield f"its pin's hole is {drill:.3g} mm, and the fab drills no less than {site.via:g} mm through this board"
    pad = site.pad or max(part.pad, drill + 2 * site.annular_ring)
    if not part.standoff and pad + 2 * _LEAST_GAP > part.bore + _SLACK:
        yield f"its body, with a bore of {part.bore:g} mm, would short the launch's pad of {pad:.3g} mm"


def crowds(part: Connector, width: float) -> bool:
    """Whether its legs stand nearer to a line of this width than the launch model is known to be right for."""
    return any(width > _widest_past(leg, part.leg_hole / 2 + _ROOM * width) for leg in part.legs)


def _widest_past(place: Place, keepout: float) -> float:
    """The widest line that keeps this far from a place. It begins at the pin, as a wedge of 90°, and runs along +x."""
    x, y = place[0], abs(place[1])
    if math.hypot(x, y) < keepout:
        return 0.0
    if x >= y - keepout:  # the line's straight edge comes nearest
        return max(2 * (y - keepout), 0.0)
    # The wedge's corner, at (w/2, w/2), comes nearest.
    along, beside = (x + y) / math.sqrt(2), (y - x) / math.sqrt(2)
    if along <= 0 or beside >= keepout:
        return math.inf
    return math.sqrt(2) * (along - math.sqrt(keepout**2 - beside**2))
