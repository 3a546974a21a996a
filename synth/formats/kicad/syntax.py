"""Numbers, points and text as KiCad spells them."""

from collections.abc import Iterable
from typing import NamedTuple

import gdstk
import numpy as np
import shapely
from shapely import Polygon

from synth.catalog.buildup import Buildup, Ply
from synth.formats.text import one_line
from synth.geometry.layout import Point

VERSION = "(version 20211014) (generator synth_coupler)"


class Net(NamedTuple):
    """A net, and the number of its pads in the coupler's footprint. A library's pads have no net."""

    pad: int
    code: int = 0
    name: str = ""

    def __str__(self) -> str:
        return f' (net {self.code} "{self.name}")' if self.code else ""


def mm(value: float) -> str:
    """Format a length to KiCad's grid of 1 nm."""
    return f"{value:z.6f}".rstrip("0").rstrip(".")


def xy(x: float, y: float, origin: Point = (0.0, 0.0)) -> str:
    """Format a point of the board, whose origin lies at this place on KiCad's page. KiCad's y runs down."""
    return f"{mm(origin[0] + x)} {mm(origin[1] - y)}"


def points(ring: Iterable[Iterable[float]], origin: Point = (0.0, 0.0)) -> str:
    """Format a polygon's corners."""
    return "(pts " + " ".join(f"(xy {xy(x, y, origin)})" for x, y in ring) + ")"


def quoted(text: str) -> str:
    """Quote text, without braces: KiCad reads `${…}` as a variable, and `~{…}`, `^{…}` and `_{…}` as markup."""
    plain = one_line(text).replace("{", "(").replace("}", ")")
    return '"' + plain.replace("\\", "\\\\").replace('"', '\\"') + '"'


def effects(size: float) -> str:
    """Format a text's font."""
    return f"(effects (font (size {mm(size)} {mm(size)}) (thickness {mm(size / 6)})))"


def copper_layer(buildup: Buildup, ply: Ply) -> str:
    """Return a copper layer's name, in quotes."""
    return f'"{buildup.name(ply)}.Cu"'


def signal_layer(buildup: Buildup, level: int) -> str:
    """Return the name of a signal level's layer, in quotes."""
    return copper_layer(buildup, buildup.signal(level))


def slit(area: Polygon) -> list[list[list[float]]]:
    """Convert an area to the rings that KiCad stores, which reach each hole through a slit of no width."""
    outer, *holes = (gdstk.Polygon(list(ring.coords)[:-1]) for ring in shapely.get_rings(area))
    rings = [np.array(polygon.points).tolist() for polygon in gdstk.boolean(outer, holes, "not", precision=1e-6)]
    # KiCad finds what a fill touches only if it runs clockwise as seen.
    return [ring[::-1] if shapely.LinearRing(ring).is_ccw else ring for ring in rings]
