"""The grid of a launch whose hole also has a track on the top face (theory 10.14).

The rings are flattened toward −x as they are toward +x. Each ray on that side runs outward until it has its distance
from the track's centre line, and then along the track. One follows the track's edge, and one the far edge of its slot.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from synth.catalog.buildup import Mask
from synth.core.constants import Array, Real
from synth.geometry.track import Track
from synth.solvers.launch.grid import graded

_SLOT = np.array([0.0, 0.14, 0.5, 0.86, 1.0])  # the rays across a slot, as shares of its width; chosen by refining
_STEEPEST = math.radians(76)  # of the slot's far edge, where it is still within the antipad


@dataclass(frozen=True, eq=False)
class Lane:
    """The rays along a track, counted from its centre line."""

    rows: Real  # their distances from that line where the track is uniform, as far as the side of the air above it
    edge: int  # the ray along the track's edge
    slot: int  # the ray along the far edge of the slot
    wall: int  # the ray along the wall under the top face
    mask: Mask | None  # over the top face

    @classmethod
    def of(cls, track: Track, side: float) -> "Lane":
        """Space the rays for a track under air that reaches `side` mm from its centre line."""
        half, step = track.width / 2, 1.6 * _SLOT[1] * track.gap
        marks = [(0.0, math.inf), (half, min(step, half / 3))]
        inside, _ = graded(marks, math.inf, growth=1.0)
        marks = [(track.opening / 2, step), (track.wall, math.inf), (side, math.inf)]
        outside, counts = graded(marks, math.inf, growth=1.0)
        slot = len(inside) + len(_SLOT) - 2
        rows = np.concatenate([inside, half + track.gap * _SLOT[1:-1], outside])
        return cls(rows, len(inside) - 1, slot, slot + counts[0], track.mask)

    def etched(self, by: float) -> "Lane":
        """Return the lane with each edge of the slot moved `by` mm into its metal."""
        marks = self.rows[[0, self.edge, self.slot, self.wall, -1]]
        rows = np.interp(self.rows, marks, marks + np.array([0, -by, by, 0, 0]))
        return replace(self, rows=rows)

    def ring(self, x: float, flat: float, track: Track) -> Real:
        """Return the (rays, 2) nodes of the rear quarter of a ring that is cut off at −x, by their angles."""
        radius, rows = math.hypot(x, flat), self.rows
        half, far = rows[self.edge], rows[self.slot]

        def beside_wedge(offset: float) -> float:
            return radius * math.sin(np.clip(math.pi / 4 + math.asin(np.clip(offset / radius, -1, 1)), 0.3, _STEEPEST))

        edge, slot = (min(y, beside_wedge(y - track.width / 2)) for y in (half, far))
        angle = math.asin(slot / radius)
        shares = (rows[self.slot + 1 :] - far) / (rows[-1] - far)
        fan = radius * np.sin(angle + (math.pi / 2 - angle) * 0.8 * shares)
        near = np.interp(rows[: self.slot + 1], [0.0, half, far], [0.0, edge, slot])
        y = np.concatenate([near, np.minimum(rows[self.slot + 1 :], fan)])
        return np.stack([-np.minimum(x, np.sqrt(radius**2 - y**2)), y], axis=1)[::-1]

    def aperture(self, rings: int) -> Array:
        """Return which cells of a uniform track are bare, as (rings − 1, rows − 1). The last hold the port's gap."""
        bare = np.zeros((rings - 1, len(self.rows) - 1), dtype=bool)
        bare[:, self.edge : self.slot] = bare[-1, : self.slot] = True
        return bare
