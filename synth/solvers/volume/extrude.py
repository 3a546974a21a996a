"""A plan and its heights, made into NGSolve's mesh of prisms and bricks. Metal is left out, and bounds the rest."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from synth.core.constants import Array, Real
from synth.solvers.volume.plan_mesh import Plan
from synth.solvers.volume.structure import TOUCH, Model, Solid

BOUNDARIES = ("metal", "port", "mirror", "magnetic", "lumped")
_EDGE_SHAPE = -1 / 8  # NGSolve's quadratic shape function of an edge, at that edge's middle
_Face = tuple[str, list[int]]  # its name in `BOUNDARIES`, and its points


@dataclass(frozen=True, eq=False)
class Grid:
    """The cells of a model: a mesh in plan, repeated in layers, with each cell's material."""

    plan: Plan
    heights: list[float]  # of the planes between layers, ascending, mm
    filling: Array  # (layers, plan cells) the index of each cell's dielectric solid, or -1 in metal


def within(solid: Solid, points: Real) -> Array:
    """Return which of the points, (points, 3) in mm, lie in a solid or on it, as (points,) booleans."""
    inside = (points[:, 2] > solid.bottom - TOUCH) & (points[:, 2] < solid.top + TOUCH)
    inside[inside] = shapely.dwithin(solid.shape, shapely.points(points[inside, :2]), TOUCH)
    return inside


def fill(model: Model, plan: Plan, heights: list[float]) -> Grid:
    """Return the grid of a plan and heights in mm, in which each cell takes the last solid that holds its centre."""
    middles = (np.array(heights[1:]) + heights[:-1]) / 2
    centres = plan.centres
    filling = np.full((len(middles), len(centres)), -1)
    for index, solid in enumerate(model.solids):
        layers = (middles > solid.bottom) & (middles < solid.top)
        filling[np.ix_(layers, shapely.contains_xy(solid.shape, *centres.T))] = index if solid.er else -1
    return Grid(plan, heights, filling)


def extrude(model: Model, grid: Grid) -> tuple[Any, Real]:
    """Return NGSolve's mesh, and its vertices as (vertices, 3) in mm.

    The mesh has a material for each solid, and the boundaries in `BOUNDARIES`.
    """
    import ngsolve
    from netgen import meshing

    count = len(grid.plan.points)
    points = np.column_stack([np.tile(grid.plan.points, (len(grid.heights), 1)), np.repeat(grid.heights, count)])
    cells = []
    for layer, k in np.argwhere(grid.filling >= 0).tolist():
        base = [point + layer * count for point in grid.plan.cells[k]]
        cells.append((int(grid.filling[layer, k]), base, [point + count for point in base]))
    faces = _boundary_faces(model, points, cells) + _sheet_faces(model, grid)

    used = np.unique([point for _, base, lid in cells for point in base + lid])
    number = np.zeros(len(points), dtype=int)
    number[used] = np.arange(1, len(used) + 1)
    mesh = meshing.Mesh(dim=3)
    mesh.AddPoints(np.ascontiguousarray(points[used]))
    materials = [mesh.AddRegion(f"solid{index}", dim=3) for index in range(len(model.solids))]
    boundaries = {name: mesh.AddRegion(name, dim=2) for name in BOUNDARIES}
    for index, base, lid in cells:
        mesh.Add(meshing.Element3D(materials[index], number[base[::-1] + lid[::-1]].tolist()))
    for name, face in faces:
        mesh.Add(meshing.Element2D(boundaries[name], number[face].tolist()))
    solid_mesh = ngsolve.Mesh(mesh)
    if grid.plan.bulges:
        _curve(solid_mesh, (used % count).tolist(), grid.plan.bulges)
    return solid_mesh, points[used]


def _curve(mesh: Any, in_plan: list[int], bulges: dict[tuple[int, int], Real]) -> None:
    """Bend the mesh's edges as the plan's sides bulge. `in_plan` has each vertex's point in the plan."""
    import ngsolve as ng

    space = ng.H1(mesh, order=2)
    shift = ng.GridFunction(ng.VectorH1(mesh, order=2))
    amounts = shift.vec.FV().NumPy().reshape(3, space.ndof)
    for edge in mesh.edges:
        first, second = sorted(in_plan[vertex.nr] for vertex in edge.vertices)
        if (first, second) in bulges:
            amounts[:2, space.GetDofNrs(edge)[0]] = bulges[first, second] / _EDGE_SHAPE
    mesh.SetDeformation(shift)


def _boundary_faces(model: Model, points: Real, cells: list[tuple[int, list[int], list[int]]]) -> list[_Face]:
    """Return the faces that only one cell has.

    `points` is (points, 3) in mm. A cell is its solid's index, and the points of its lower and upper faces.
    """
    lone: dict[frozenset[int], list[int]] = {}
    for _, base, lid in cells:
        walls = [[base[i - 1], base[i], lid[i], lid[i - 1]] for i in range(len(base))]
        for face in (base[::-1], lid, *walls):
            if lone.pop(frozenset(face), None) is None:
                lone[frozenset(face)] = face
    centres = np.array([points[face].mean(axis=0) for face in lone.values()])
    kinds = np.full(len(centres), "metal", dtype=object)
    if model.halved:
        kinds[centres[:, 2] > points[:, 2].max() - TOUCH / 100] = "magnetic"
    # The thinnest cells may be within TOUCH of a plane without lying in it, so every corner of a face is asked.
    surfaces = [("port", terminal.face) for terminal in model.terminals if not terminal.resistance]
    if model.mirror:
        surfaces.append(("mirror", Solid(model.mirror, -np.inf, np.inf)))
    for name, surface in surfaces:
        touching = within(surface, points)
        kinds[[touching[face].all() for face in lone.values()]] = name
    for sheet in _metal_sheets(model):
        level = np.abs(centres[:, 2] - sheet.top) < TOUCH / 100
        kinds[level & shapely.contains_xy(sheet.shape, *centres.T[:2])] = "metal"
    return list(zip(kinds.tolist(), lone.values(), strict=True))


def _metal_sheets(model: Model) -> list[Solid]:
    return [solid for solid in model.solids if not solid.er and solid.top - solid.bottom <= TOUCH]


def _sheet_faces(model: Model, grid: Grid) -> list[_Face]:
    """Return the faces of metal sheets and lumped ports that have a cell on both sides."""
    faces = {}
    lumped = [("lumped", terminal.face) for terminal in model.terminals if terminal.resistance]
    for name, sheet in [*(("metal", sheet) for sheet in _metal_sheets(model)), *lumped]:
        plane = int(np.abs(np.array(grid.heights) - sheet.top).argmin())
        if 0 < plane < len(grid.filling):
            covered = shapely.contains_xy(sheet.shape, *grid.plan.centres.T)
            for k in np.flatnonzero(covered & (grid.filling[plane - 1 : plane + 1] >= 0).all(axis=0)).tolist():
                faces[plane, k] = name, [point + plane * len(grid.plan.points) for point in grid.plan.cells[k]]
    return list(faces.values())
