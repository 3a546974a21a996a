"""Gerber X2: just the regions, flashes and strokes that the board needs."""

import hashlib
import re
import uuid
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import shapely
from shapely.geometry.base import BaseGeometry

from synth.formats.text import one_line
from synth.geometry.board.board import Disc, Shape
from synth.synthesis.design import BuiltDesign
from synth.version import __version__

SOFTWARE = ("synth-coupler", "synth-coupler", __version__)  # vendor, application, version


def project(design: BuiltDesign) -> tuple[str, str, str]:
    """Return the name, GUID and revision that every file of a package shares. The GUID follows from the copper."""
    name = one_line(design.spec.name)[:80].strip() or "coupler"
    shapes = [signal.polygon for signal in design.board.signals]
    seed = ascii([name, shapely.to_wkt(shapes, 4).tolist(), design.board.buildup.plies])
    # The format allows versions 1 and 4 only, so a hash stands for version 4's random bits.
    return name, str(uuid.UUID(bytes=hashlib.sha256(seed.encode()).digest()[:16], version=4)), "1"


def _field(text: str) -> str:
    """Escape an attribute's value to ASCII, with the characters that would end it."""
    special = re.compile(r"[*%,\\]|[^ -~]")
    # An escape has four digits, so a character above U+FFFF is a pair of them, as in UTF-16.
    return special.sub(lambda match: "\\u" + match[0].encode("utf-16-be").hex(" ", 2).upper().replace(" ", "\\u"), text)


class File(NamedTuple):
    """One file for the fab's machines, with its X2 function."""

    name: str
    function: str
    meaning: str
    data: bytes
    polarity: str = "Positive"
    layer: int = 0  # of copper, from 1 at the top


class Gerber:
    """One image. Later marks go over earlier ones, and clear ones erase."""

    def __init__(self, design: BuiltDesign, function: str, polarity: str = "Positive") -> None:
        digits = max(4, len(str(int(max(map(abs, design.board.outline.bounds))))))
        self._head = [
            f"%TF.GenerationSoftware,{','.join(SOFTWARE)}*%",
            f"%TF.ProjectId,{','.join(map(_field, project(design)))}*%",
            "%TF.Part,Single*%",
            "%TF.SameCoordinates,Original*%",
            f"%TF.FileFunction,{function}*%",
            f"%TF.FilePolarity,{polarity}*%",
            f"%FSLAX{digits}6Y{digits}6*%",
            "%MOMM*%",
        ]
        self._apertures: dict[tuple[str, str], int] = {}
        self._body = ["%LPD*%", "G01*"]
        self._selected = 0
        self._dark = True

    def add(self, shapes: Iterable[Shape | BaseGeometry], function: str, net: str = "", dark: bool = True) -> None:
        """Flash the discs, and draw the polygons as regions. `function` is the X2 aperture function."""
        marks = list(shapes)
        if net and marks:
            self._body.append(f"%TO.N,{net}*%")
        for shape in marks:
            if isinstance(shape, Disc):
                self._polarity(dark)
                self._select(shape.diameter, function)
                self._body.append(f"{_xy(shape.x, shape.y)}D03*")
                continue
            self._body.append(f"%TA.AperFunction,{function}*%")
            for polygon in shapely.get_parts(shape):
                for i, ring in enumerate(shapely.get_rings(polygon)):
                    self._polarity(dark == (i == 0))  # a region has no holes of its own
                    self._body += ["G36*", *_path(ring), "G37*"]
            self._body.append("%TD.AperFunction*%")
        if net and marks:
            self._body.append("%TD.N*%")

    def stroke(self, area: shapely.Polygon, width: float, function: str) -> None:
        """Draw a line centred on each edge of an area."""
        self._select(width, function)
        for ring in shapely.get_rings(area):
            self._body += _path(ring)

    def render(self) -> bytes:
        """Return the Gerber file."""
        if not self._apertures:  # some readers take a file with no aperture for the obsolete RS-274-D
            self._apertures["0.010000", "Other,Unused"] = 10
        apertures = [
            line
            for (diameter, function), code in self._apertures.items()
            for line in (f"%TA.AperFunction,{function}*%", f"%ADD{code}C,{diameter}*%", "%TD.AperFunction*%")
        ]
        return "\n".join([*self._head, *apertures, *self._body, "M02*", ""]).encode("ascii")

    def _polarity(self, dark: bool) -> None:
        if dark != self._dark:
            self._body.append("%LPD*%" if dark else "%LPC*%")
            self._dark = dark

    def _select(self, diameter: float, function: str) -> None:
        code = self._apertures.setdefault((f"{diameter:.6f}", function), 10 + len(self._apertures))
        if code != self._selected:
            self._body.append(f"D{code}*")
            self._selected = code


def _xy(x: float, y: float) -> str:
    return f"X{round(x * 1e6)}Y{round(y * 1e6)}"


def _path(ring: BaseGeometry) -> list[str]:
    points = [_xy(x, y) for x, y in shapely.get_coordinates(ring).tolist()]
    moved = [point for before, point in pairwise(points) if point != before]
    return [f"{points[0]}D02*", *(f"{point}D01*" for point in moved)]
