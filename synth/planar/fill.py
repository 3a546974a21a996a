"""The matrix fill: the mean of the Green's function between every two triangles of a mesh, and to their images.

The matrices are symmetric, and G dies quickly. So only one block is kept for each two slices that are in range.
"""

from collections.abc import Sequence

import numpy as np

from synth.constants import Array, Real
from synth.planar import kernel, singular
from synth.planar.images import Images
from synth.planar.mesh import Mesh
from synth.planar.quadrature import Quadrature

# Cells nearer than this many times the sum of their radii get 1/ρ in closed form. It is chosen: above 1, so that cells
# which touch are always among them, and small, since the closed form is slow.
_NEAR = 1.35
_BATCH = 24_000  # distances at a time; chosen to keep the temporaries in the cache


class Pairs:
    """Each slice `first`, with each slice `second` from it on whose image `term` lies within `extent` mm of it.

    Blocks are shaped (pairs, parts of the first, parts of the second), where parts are triangles or cells. The pairs
    are sorted by `first`, and for each, those on one level come first, and among them those with near cells.
    """

    def __init__(self, mesh: Mesh, images: Images, extent: float) -> None:
        self.mesh, self.images, self.extent = mesh, images, extent
        self._corners = corners = images.placed(mesh.corners)  # (2, terms, slices, cells, 4)
        flat = corners.reshape(*corners.shape[:3], -1)
        low, high = flat.min(axis=3), flat.max(axis=3)
        apart = np.maximum(low[:, :1, :, None] - high[:, :, None], low[:, :, None] - high[:, :1, :, None]).clip(0, None)
        in_range = (apart**2).sum(axis=0) < (extent * images.ranges[:, None, None]) ** 2
        term, first, second = np.nonzero(np.triu(in_range))
        middles = corners @ np.full(4, 0.25)
        radii = np.sqrt(((corners[:, 0] - middles[:, 0, ..., None]) ** 2).sum(axis=0).max(axis=2))
        x, y = (each[0, first][:, :, None] - each[term, second][:, None] for each in middles)
        distances, same = np.sqrt(x * x + y * y), mesh.level[first] == mesh.level[second]
        near = distances < _NEAR * (radii[first][:, :, None] + radii[second][:, None]) * same[:, None, None]
        ranks = 3 * first + 2 - same - near.any(axis=(1, 2))
        order = np.argsort(ranks, kind="stable")
        self.term, self.first, self.second = term[order], first[order], second[order]
        self._distances, self._near = distances[order], near[order]  # between cells
        self._starts = np.searchsorted(ranks[order], np.arange(3 * len(mesh.first) + 1)).tolist()
        self._rows = (2 * mesh.level[self.first] + mesh.level[self.second])[:, None, None] if mesh.level.any() else None
        self._shares = np.where(self.first == self.second, 0.5, 1.0)  # a block on the diagonal is its own transpose
        self._by_term = [np.flatnonzero(self.term == term) for term in range(len(images.ranges))]

    def means(self, rule: Quadrature, tables: Sequence[kernel.Table]) -> Real:
        """The blocks of Ḡ between triangles, in 1/mm, for each table along a first axis."""
        step, (slices, parts, points) = kernel.step_of(self.extent), rule.weights.shape
        # Squared distances as one matrix product, in table steps. The margin keeps them positive in rounding.
        x, y = self.images.placed(rule.points) / step
        squares, ones = x * x + y * y, np.ones_like(x)
        there = np.stack([-2 * x, -2 * y, ones, squares], axis=-1).reshape(-1, points, 4)
        here = np.stack([x[0], y[0], squares[0] * (1 + 8e-15) + 1e-12, ones[0]], axis=1)
        partners, transposed = self.term * slices + self.second, rule.weights.swapaxes(1, 2).copy()
        strength = 1 / (4 * np.pi * step)  # of 1/ρ, which the table between two levels holds already
        strengths, to_points = ~self._near.swapaxes(1, 2) * strength, np.eye(parts // 2)[:, rule.cell]
        blocks, size = np.empty((len(tables), len(partners), parts, parts)), max(1, _BATCH // points**2)
        for first in range(slices):
            begin, near_end, level_end, end = self._starts[3 * first : 3 * first + 4]
            for start in range(begin, end, size):
                batch = slice(start, min(start + size, end))
                steps = (there[partners[batch]].reshape(-1, 4) @ here[first]).reshape(-1, points, points)
                index = kernel.locate(np.sqrt(steps, out=steps), None if self._rows is None else self._rows[batch])
                near, level = (max(min(each, batch.stop) - start, 0) for each in (near_end, level_end))
                far = np.empty((level, points, points))
                if near:
                    np.divide((strengths[start : start + near] @ to_points)[:, rule.cell], steps[:near], out=far[:near])
                np.divide(strength, steps[near:level], out=far[near:])
                weights = rule.weights[self.second[batch]]
                for block, table in zip(blocks, tables, strict=True):
                    values = table(steps, index)
                    values[:level] += far
                    on_first = (values.reshape(-1, points) @ transposed[first]).reshape(-1, points, parts)
                    block[batch] = (weights @ on_first).swapaxes(1, 2)
        across, (pair, one, two) = parts // 2, np.nonzero(self._near)
        corners = (self._corners[0] + 1j * self._corners[1]).reshape(len(x), -1, 4)
        cells = self.term[pair], self.first[pair] * across + one, self.second[pair] * across + two
        exact = singular.near_means(corners, _sides(self.mesh), self.mesh.areas.reshape(-1, 2), *cells)  # (theory 4.21)
        for block in blocks.reshape(len(tables), -1, across, 2, across, 2):
            block[pair, one, :, two] += exact / (4 * np.pi)
        return blocks

    def at_centres(self, tables: Sequence[kernel.Table]) -> list[Real]:
        """For each table, the blocks of G between cells' centres without the 1/(4πρ) of (theory 4.9), in 1/mm.

        That is enough for the small part of G that changes with frequency.
        """
        steps = self._distances / kernel.step_of(self.extent)
        index = kernel.locate(steps, self._rows)
        return [table(steps, index) for table in tables]

    def on_cells(self, blocks: Real) -> Real:
        """Blocks between cells of uniform charge, from those between their triangles (theory 4.15)."""
        areas = self.mesh.areas
        shares = (areas / areas.sum(axis=2, keepdims=True))[:, None] * np.eye(areas.shape[1])[:, :, None]
        shares = shares.reshape(len(areas), areas.shape[1], -1)
        return np.asarray(shares[self.first] @ blocks @ shares.swapaxes(1, 2).copy()[self.second])

    def half(self, blocks: Real, kind: int) -> Real:
        """The matrix that, with its transpose, is the sum of all terms for one kind of source (theory 4.25)."""
        slices, parts = len(self.mesh.first), blocks.shape[1]
        signed = blocks * (self._shares * self.images.signs[kind, self.term])[:, None, None]
        found = np.zeros((slices, parts, slices, parts))
        direct, *imaged = self._by_term
        found[self.first[direct], :, self.second[direct]] = signed[direct]
        for own in imaged:
            found[self.first[own], :, self.second[own]] += signed[own]
        return found.reshape(slices * parts, -1)

    def from_images(self, blocks: Real, sources: Real, terms: Array) -> Real:
        """Ḡ′ times `sources`, which is (all parts, columns). Each column is imaged in its own one of `terms`."""
        own = np.flatnonzero(self.term)
        slices, first, second, blocks = len(self.mesh.first), self.first[own], self.second[own], blocks[own]
        amounts = sources.reshape(slices, blocks.shape[1], -1)
        shares = ((self.term[own, None] == terms) * self._shares[own, None])[:, None]
        found = np.zeros((slices, amounts[0].size))
        for here, there, block in ((first, second, blocks), (second, first, blocks.swapaxes(1, 2))):
            found += (np.arange(slices)[:, None] == here) @ (block @ (amounts[there] * shares)).reshape(len(own), -1)
        return found.reshape(sources.shape)


def _sides(mesh: Mesh) -> Array:
    """Numbers through the mesh for each cell's right, front, left and back sides and its diagonal, as (cells, 5)."""
    across = mesh.nodes.shape[1] - 1
    back = mesh.first[:, None] * (3 * across + 1) + np.arange(across)
    return np.asarray(back.reshape(-1, 1) + np.array([across + 1, 3 * across + 1, across, 0, 2 * across + 1]))
