"""Draw docs/images/solids.png: an example's STEP file as gmsh reads it, cut open. It needs the `test` extra."""

import sys
import tempfile
from itertools import pairwise
from pathlib import Path

import numpy as np
import shapely
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from shapely.plotting import patch_from_polygon

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

from synth.formats.solid import step  # noqa: E402
from tests.examples import stored  # noqa: E402
from tests.formats import solids  # noqa: E402

COLOURS = {
    "GND": "#d9a066",
    "core": "#9fc5a8",
    "bond": "#6f9f7f",
    "dielectric": "#f4f4ee",
    "J": "#aeb4bc",
    "R": "#444444",
}
LINE = "#b5451b"
TURN, TILT = np.radians(-18), np.radians(40)


def seen(points, z):
    x, y = np.asarray(points).T
    depth = x * np.sin(TURN) + y * np.cos(TURN)
    return np.stack([x * np.cos(TURN) - y * np.sin(TURN), depth * np.sin(TILT) + z * np.cos(TILT)], axis=-1)


def colour(name):
    return np.array(to_rgb(next((shade for word, shade in COLOURS.items() if word in name), LINE)))


def main():
    design = stored("swr-2m")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "board.step").write_bytes(step.render(design))
        with solids.opened(Path(folder, "board.step")) as names:
            slabs = [(name, *slab) for tag, name in names.items() for slab in solids.slabs_of(solids.level_faces(tag))]
    line_top = min(high for name, _, high, area in slabs if name == "MAIN" and area.length > 50)
    first = design.board.launches[0]
    window = shapely.box(-1e3, -1e3, 8, first.y) | shapely.box(first.x + 7, -1e3, 8, 1e3)
    figure = Figure(figsize=(10, 5.2), dpi=110)
    axes = figure.add_axes((0, 0, 1, 1), aspect="equal")
    heights, tops = sorted({z for _, low, high, _ in slabs for z in (low, high)}), {}
    for order, (low, high) in enumerate(pairwise(heights)):
        areas = [(name, area - window if low >= line_top else area) for name, a, b, area in slabs if a <= low < b]
        pieces = [(name, shapely.orient_polygons(piece)) for name, area in areas for piece in shapely.get_parts(area)]
        walls = [
            (name, a, b)
            for name, piece in pieces
            for ring in shapely.get_rings(piece)
            for a, b in pairwise(ring.coords)
        ]
        walls = [wall for wall in walls if np.diff(seen(wall[1:], 0)[:, 0]) > 0]
        walls.sort(key=lambda wall: -seen(wall[1:], 0)[:, 1].mean())
        quads = [[*seen((a, b), low), *seen((b, a), high)] for _, a, b in walls]
        shades = [colour(name) * (0.75 + 0.15 * np.sin(np.arctan2(b[1] - a[1], b[0] - a[0]))) for name, a, b in walls]
        axes.add_collection(PolyCollection(quads, facecolors=shades, edgecolors=shades, lw=0.3, zorder=2 * order))
        for name, piece in pieces:
            if not piece.is_empty:
                face = shapely.transform(piece, lambda points, z=high: seen(points, z))
                axes.add_patch(patch_from_polygon(face, facecolor=colour(name), lw=0, zorder=2 * order + 1))
                tops[name] = high
    left, bottom, right, _ = design.board.outline.bounds
    coupled = design.board.signals[0].polygon & shapely.box(-9, -1e3, -8, 1e3)
    chips = next(launch for launch in design.board.launches if launch.chip and launch.x > 0)
    labels = {
        "J1_pin": ((first.x, first.y), tops["J1_pin"], (-25, 45)),
        "J1_dielectric": ((first.x + 1.3, first.y), tops["J1_pin"] - 1, (55, 45)),
        "J1_body": ((first.x - 2.7, first.y), tops["J1_pin"] - 2, (-60, 40)),
        "MAIN": ((-8, 0), line_top, (-50, -100)),
        "COUPLED1": (coupled.centroid.coords[0], line_top, (10, 120)),
        "bond_1": ((-2, 14), line_top, (45, 45)),
        "core_2": ((0, bottom), line_top / 2, (-40, -40)),
        "GND": ((right - 12, bottom + 3), tops["GND"], (-40, -50)),
        f"port{chips.port}: two chips": ((chips.x, chips.y), tops["GND"], (50, 70 if chips.y > 0 else -70)),
    }
    for text, (point, z, offset) in labels.items():
        arrow = {"arrowstyle": "-", "lw": 0.8}
        axes.annotate(
            text, seen(point, z), offset, textcoords="offset points", ha="center", arrowprops=arrow, zorder=999
        )
    axes.set(xlim=(left - 9, right + 9))
    axes.set(ylim=(-20, 27))
    axes.axis("off")
    figure.savefig(ROOT / "docs" / "images" / "solids.png", metadata={"Software": None})


if __name__ == "__main__":
    main()
