"""A sheet's marks as SVG. The design page redraws at each keystroke, and matplotlib takes ten times as long."""

from collections.abc import Sequence
from html import escape

from synth.core.constants import Real
from synth.formats.picture.marks import DASHES, FAMILIES, POINT, Circle, Shape, Text

_ANCHORS = {"left": "start", "center": "middle", "right": "end"}


def render(shapes: Sequence[Shape], texts: Sequence[Text], width: float, height: float) -> bytes:
    """Return one `svg` element in mm, which serves as a file or within a page. It has no ids and no styles."""
    size = f'width="{width:g}mm" height="{height:.3f}mm" viewBox="0 0 {width:g} {height:.3f}"'
    look = f'font-family="{", ".join(FAMILIES)}, sans-serif" stroke-linejoin="round"'
    paper = f'<rect width="{width:g}" height="{height:.3f}" fill="white"/>'
    head = f'<svg xmlns="http://www.w3.org/2000/svg" {size} {look}>'
    return "\n".join([head, paper, *map(_path, shapes), *map(_text, texts), "</svg>\n"]).encode()


def _path(shape: Shape) -> str:
    steps = [*map(_polyline, shape.lines), *(_polyline(ring[:-1]) + "Z" for ring in shape.rings)]
    look = f'{_paint("fill", shape.fill)} {_paint("stroke", shape.edge)} stroke-width="{shape.weight * POINT:.3f}"'
    if shape.dashed:
        dashes = " ".join(f"{dash * shape.weight * POINT:.2f}" for dash in DASHES)
        look += f' stroke-dasharray="{dashes}"'
    return f'<path d="{"".join([*steps, *map(_circle, shape.circles)])}" {look}/>'


def _polyline(points: Real) -> str:
    return "M" + " ".join(f"{x:.3f},{y:.3f}" for x, y in points.tolist())


def _circle(circle: Circle) -> str:
    x, y, diameter = circle
    half = f"a{diameter / 2:.4f},{diameter / 2:.4f} 0 0 0"
    return f"M{x - diameter / 2:.3f},{y:.3f}{half} {diameter:.4f},0{half} {-diameter:.4f},0Z"


def _paint(name: str, colour: str) -> str:
    """Give a colour's opacity an attribute of its own, since SVG 1.1 has no `#rrggbbaa`."""
    opacity = f' {name}-opacity="{int(colour[7:], 16) / 255:.2f}"' if len(colour) == 9 else ""
    return f'{name}="{colour[:7]}"{opacity}'


def _text(text: Text) -> str:
    x, y = (f"{mm:.3f}" for mm in text.point)
    look = f'font-size="{text.size * POINT:.3f}" fill="{text.colour}" text-anchor="{_ANCHORS[text.align]}"'
    if text.bold:
        look += ' font-weight="bold"'
    if text.upright:
        look += f' transform="rotate(-90 {x} {y})"'
    return f'<text x="{x}" y="{y}" {look}>{escape(text.text, quote=False)}</text>'
