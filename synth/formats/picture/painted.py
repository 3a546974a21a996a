"""A sheet's marks as a PNG or a PDF, painted by matplotlib."""

import io
from collections.abc import Sequence
from typing import Any

from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.transforms import IdentityTransform

from synth.formats.picture.marks import DASHES, Shape, Text
from synth.formats.picture.typeface import spelt_for_font, style

_METADATA: dict[str, dict[str, Any]] = {
    "png": {"Software": None},
    "pdf": {"CreationDate": None, "Creator": "synth-coupler", "Producer": None},
}


def render(shapes: Sequence[Shape], texts: Sequence[Text], width: float, height: float, kind: str) -> bytes:
    """Return the file, the same on every run."""
    with style():
        figure = Figure((width / 25.4, height / 25.4), facecolor="white")
        axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
        axes.set_axis_off()
        for shape in shapes:
            paths = PathCollection([_path(shape)], facecolors=shape.fill, edgecolors=shape.edge, zorder=1)
            paths.set(transform=axes.transData, offset_transform=IdentityTransform(), clip_on=False, snap=False)
            paths.set(linewidth=shape.weight, linestyle=(0, DASHES) if shape.dashed else "solid")
            axes.add_collection(paths, autolim=False)
        for text in texts:
            look = {"ha": text.align, "size": text.size, "color": text.colour}
            look |= {"weight": "bold" if text.bold else "normal", "rotation": 90 if text.upright else 0}
            axes.text(*text.point, spelt_for_font(text.text, text.bold), look, va="baseline", rotation_mode="anchor")
        stream = io.BytesIO()
        figure.savefig(stream, format=kind, dpi=170, metadata=_METADATA[kind])
    return stream.getvalue()


def _path(shape: Shape) -> Path:
    rings = (Path(ring, closed=True) for ring in shape.rings)
    circles = (Path.circle((x, y), diameter / 2) for x, y, diameter in shape.circles)
    return Path.make_compound_path(*map(Path, shape.lines), *rings, *circles)
