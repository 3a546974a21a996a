"""The mean of the Green's function between every two triangles of a mesh, and their images in its walls."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from synth.constants import Array, Complex, Real
from synth.planar import kernel, singular
from synth.planar.currents import TRIANGLES, areas
from synth.planar.mesh import Mesh, fractions
from synth.planar.pieces import Wall

_NEAR = 1.35  # cells nearer than this many times the sum of their radii get 1/ρ in closed form
_BATCH = 40_000  # distances at a time


@dataclass(frozen=True, eq=False)
class Rule:
    """Points on each slice, and the weights that turn values there into means over its cells' parts."""

    points: Real  # by slice and point
    weights: Real  # by slice, part and point
    cell: Array  # of each point within its slice


def as_complex(points: Real) -> Complex:
    """Points as x + iy."""
    return np.asarray(points[..., 0] + 1j * points[..., 1])


def gauss(mesh: Mesh, smooth: float) -> Rule:
    """A rule whose parts are triangles, for functions that change over lengths of `smooth` or more."""
    corners = mesh.corners
    slices, across = corners.shape[:2]

    def order(length: float, least: int) -> int:
        return min(max(least, math.ceil(2.6 / math.asinh(2 * smooth / length))), 10)

    along = order(0.6 * float(np.hypot(*np.diff(mesh.spine, axis=0)[mesh.first].T).max()), 3)
    widest = float(np.hypot(*(mesh.nodes[:, 0] - mesh.nodes[:, -1]).T).max())
    rows = [
        (cell, (s + 1) / 2, (u + 1) / 2, ws * wu / 4)
        for cell, share in enumerate(np.diff(fractions(across)))
        for u, wu in zip(
            *kernel.gauss_rule(order(share * widest, 1 + int(share > 0.03) + int(share > 0.3))), strict=True
        )
        for s, ws in zip(*kernel.gauss_rule(along), strict=True)
    ]
    cell = np.array([row[0] for row in rows])
    s, u, plain = np.array(rows)[:, 1:].T
    place = as_complex(corners)
    c0, c1, c2, c3 = place[:, cell].transpose(2, 0, 1)
    by_s, by_u = (c1 - c0) * (1 - u) + (c2 - c3) * u, (c3 - c0) * (1 - s) + (c2 - c1) * s
    points = c0 + (c3 - c0) * u + by_s * s
    area = areas(corners)
    mean = plain * (by_s.conj() * by_u).imag / area.sum(axis=-1)[:, cell]
    # A triangle's mean is its cell's, plus the slope times the offset between their centroids.
    centroids = place[:, :, TRIANGLES].mean(axis=-1)
    offsets = centroids - (centroids * area).sum(axis=-1, keepdims=True) / area.sum(axis=-1, keepdims=True)
    axis_s, axis_u = ((place @ signs / 2)[..., None] for signs in ([-1, 1, 1, -1], [-1, -1, 1, 1]))
    scale = (axis_s.conj() * axis_u).imag
    ds, du = (offsets.conj() * axis_u).imag / scale, (axis_s.conj() * offsets).imag / scale
    weights = np.zeros((slices, across, 2, len(cell)))
    for half in (0, 1):
        slope = 12 * plain * (ds[:, cell, half] * (s - 0.5) + du[:, cell, half] * (u - 0.5))
        weights[:, cell, half, np.arange(len(cell))] = mean + slope
    return Rule(np.stack([points.real, points.imag], axis=-1), weights.reshape(slices, 2 * across, -1), cell)


def centres(mesh: Mesh) -> Rule:
    """One point a cell: enough for the small part of the kernel that changes with frequency."""
    points = mesh.corners.mean(axis=2)
    slices, across = points.shape[:2]
    return Rule(points, np.broadcast_to(np.eye(across), (slices, across, across)), np.arange(across))


def reflected(points: Real, wall: Wall | None) -> Real:
    """Points as a wall shows them."""
    if wall is None:
        return points
    image = points.copy()
    image[..., wall.axis] = 2 * wall.position - image[..., wall.axis]
    return image


def by_kind(terms: Array, walls: Sequence[Wall]) -> tuple[Array, Array, Array]:
    """What charge, x current and y current see, from the direct term followed by its image in each wall.

    A wall shows charge, and current that flows into it, with the same sign: a line seems to go on behind it.
    """
    signs = np.array([(1.0, 1.0, 1.0), *((1, 1 - 2 * wall.axis, 2 * wall.axis - 1) for wall in walls)])
    charge, x, y = np.tensordot(signs.T, terms, 1)
    return charge, x, y


def means(
    mesh: Mesh, rule: Rule, walls: Sequence[Wall], tables: Sequence[kernel.Table], reach: float, whole: bool
) -> Real:
    """Matrices between the rule's parts, by table and then for the direct term and each wall's image.

    Without `whole`, the 1/(4πρ) that the tables lack is left out, as it may be where only their differences count.
    """
    slices, parts = rule.weights.shape[:2]
    found = np.zeros((len(tables), 1 + len(walls), slices, parts, slices, parts))
    for term, wall in enumerate((None, *walls)):
        for first, second, blocks in _blocks(mesh, rule, wall, tables, reach, whole):
            own = first == second
            blocks[:, own] = (blocks[:, own] + blocks[:, own].swapaxes(2, 3)) / 2
            for matrix, block in zip(found[:, term], blocks, strict=True):
                matrix[first, :, second], matrix[second, :, first] = block, block.swapaxes(1, 2)
    return found.reshape(len(tables), -1, slices * parts, slices * parts)


def _blocks(
    mesh: Mesh, rule: Rule, wall: Wall | None, tables: Sequence[kernel.Table], reach: float, whole: bool
) -> Iterator[tuple[Array, Array, Real]]:
    """Pairs of slices within reach, each pair once, with their blocks by table."""
    corners, step = mesh.corners, kernel.step_of(reach)
    middles = corners.mean(axis=2)
    low, high = corners.min(axis=(1, 2)), corners.max(axis=(1, 2))
    image = np.sort([reflected(low, wall), reflected(high, wall)], axis=0)
    apart = np.maximum(np.maximum(low[:, None] - image[1], image[0] - high[:, None]), 0)
    # A wall stands a lead away from every feature, so its images are only needed to fewer digits.
    first, second = np.nonzero(np.triu(np.hypot(apart[..., 0], apart[..., 1]) < reach * (0.7 if wall else 1.0)))
    same = mesh.level[first] == mesh.level[second]
    rows = (2 * mesh.level[first] + mesh.level[second])[:, None, None]
    # Squared distances as one matrix product, in table steps.
    here, there = rule.points / step, reflected(rule.points, wall) / step
    ones = np.ones((*here.shape[:2], 1))
    left = np.concatenate([here, (here**2).sum(axis=2, keepdims=True), ones], axis=2)
    right = np.concatenate([-2 * there, ones, (there**2).sum(axis=2, keepdims=True)], axis=2).swapaxes(1, 2).copy()
    transposed = rule.weights.swapaxes(1, 2).copy()
    blocks = np.empty((len(tables), len(first), rule.weights.shape[1], rule.weights.shape[1]))
    if whole:
        radii = np.linalg.norm(corners - middles[:, :, None], axis=3).max(axis=2)
        offsets = middles[first][:, :, None] - reflected(middles, wall)[second][:, None]
        near = (offsets[..., 0] ** 2 + offsets[..., 1] ** 2) < (
            _NEAR * (radii[first][:, :, None] + radii[second][:, None])
        ) ** 2
        near &= same[:, None, None]
        strength = (same[:, None, None] & ~near) / (4 * np.pi * step)
        spread = np.eye(corners.shape[1])[rule.cell]
    size = max(1, _BATCH // len(rule.cell) ** 2)
    for start in range(0, len(first), size):
        batch = slice(start, start + size)
        steps = left[first[batch]] @ right[second[batch]]
        np.sqrt(np.maximum(steps, 1e-12, out=steps), out=steps)
        index = kernel.locate(steps, rows[batch])
        if whole:
            far = spread @ strength[batch] @ spread.T
            far /= steps
        for number, table in enumerate(tables):
            values = table(steps, index)
            if whole:
                values += far
                values = rule.weights[first[batch]] @ values @ transposed[second[batch]]
            blocks[number, batch] = values
    if whole and near.any():
        pair, one, two = np.nonzero(near)
        across = corners.shape[1]
        place = as_complex(corners).reshape(-1, 4)
        images = place if wall is None else as_complex(reflected(corners, wall)).reshape(-1, 4)
        exact = singular.near_means(
            place,
            images,
            _sides(mesh),
            areas(corners).reshape(-1, 2),
            first[pair] * across + one,
            second[pair] * across + two,
        )
        for block in blocks.reshape(len(tables), -1, across, 2, across, 2):
            block[pair, one, :, two] += exact / (4 * np.pi)
    yield first, second, blocks


def _sides(mesh: Mesh) -> Array:
    """Each cell's right, front, left and back sides and its diagonal, numbered through the mesh."""
    across = mesh.nodes.shape[1] - 1
    back = mesh.first[:, None] * (3 * across + 1) + np.arange(across)
    return np.stack(
        [back + across + 1, back + 3 * across + 1, back + across, back, back + 2 * across + 1], axis=-1
    ).reshape(-1, 5)
