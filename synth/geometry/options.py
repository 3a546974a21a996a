"""How a spec asks for the lines to be led out, and for the board round them."""

from dataclasses import dataclass
from typing import Literal

BendName = Literal["mitre", "square", "arc"]


@dataclass(frozen=True)
class LayoutOptions:
    """How the lines leave the coupled section, and the board round them. None means: follow from the spec."""

    bend: BendName = "mitre"
    bend_radius: float | None = None  # of an arc's centre line
    feed_length: float | None = None  # straight run up to each port
    port_pitch: float | None = None  # least distance between ports
    vias: bool = True  # the tuning vias
    fence: bool = True
    fence_pitch: float | None = None
    launch: Literal["edge", "via", "top", "none"] = "via"
    track_clearance: float | None = None  # from a top launch's track to the ground beside it
    launch_drill: float | None = None
    launch_pad: float | None = None
    launch_antipad: float | None = None
    launch_ring: float | None = None  # diameter of the circle of ground vias
    holes: bool = True
    hole_diameter: float | None = None
    coupon: bool = False
    terminate: tuple[int, ...] = ()  # isolated ports that get a resistor footprint
    etch_allowance: float = 0.0  # added to every line's whole width, in the artwork only
    stagger: float | None = None  # by which the main line's way to its connectors is longer than a coupled line's

    @property
    def has_top_ports(self) -> bool:
        """Whether the coupler is a part whose ports are tracks on the top layer."""
        return self.launch == "top"

    @property
    def is_part(self) -> bool:
        """Whether the coupler is a part of a larger board, on which its lines go on beyond its ports."""
        return self.launch in ("top", "none")
