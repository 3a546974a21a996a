"""The matrix fill: the mean of the Green's function between every two triangles of a mesh, and to their images.

The matrices are symmetric, and G dies quickly. So only one block is kept for each two slices that are in range.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import csc_array

from synth.core.constants import Array, Real
from synth.solvers.planar import kernel, singular
from synth.solvers.planar.images import Images
from synth.solvers.planar.mesh import Mesh
from synth.solvers.planar.quadrature import Ladder, Quadrature

# Cells nearer than this many times the sum of their radii get 1/ρ in closed form. It is chosen: above 1, so that cells
# which touch are always among them, and small, since the closed form is slow.
_NEAR = 1.35
EXTENT = 12.0  # G is dropped beyond this many of its decay lengths; chosen, where it has fallen by 6e-6
_BATCH = 24_000  # distances at a time; chosen to keep the temporaries in the cache
# A coarser quadrature is taken where it errs by this many nepers less than G at a short distance (theory 4.42), or by
# this many more on the smooth part. Chosen so that S moves by about 1e-7.
_NEPERS, _STRICTER = 12.0, 5.0


class Pairs:
    """Each slice `first`, with each slice `second` from it on whose image `term` lies within `extent` mm of it.

    Blocks are shaped (pairs, parts of the first, parts of the second), where parts are triangles or cells.
    """

    def __init__(self, mesh: Mesh, images: Images, extent: float) -> None:
        self.mesh, self.images, self.extent = mesh, images, extent
        self._corners = corners = images.placed(mesh.corners)  # (2, terms, slices, cells, 4)
        flat = corners.reshape(*corners.shape[:3], -1)
        low, high = flat.min(axis=3), flat.max(axis=3)
        apart = np.maximum(low[:, :1, :, None] - high[:, :, None], low[:, :, None] - high[:, :1, :, None]).clip(0, None)
        squares = (apart**2).sum(axis=0)
        self.term, self.first, self.second = term, first, second = np.nonzero(
            np.triu(squares < (extent * images.ranges[:, None, None]) ** 2)
        )
        self._gaps = np.sqrt(squares[term, first, second])  # between the slices' bounding boxes
        middles = corners @ np.full(4, 0.25)
        radii = np.sqrt(((corners[:, 0] - middles[:, 0, ..., None]) ** 2).sum(axis=0).max(axis=2))
        x, y = (axis[0, first][:, :, None] - axis[term, second][:, None] for axis in middles)
        self._squares = x * x + y * y  # of the distances between cells
        self._same_level = mesh.level[first] == mesh.level[second]
        reach = _NEAR * radii
        self._near = self._squares < (reach[first][:, :, None] + reach[second][:, None]) ** 2
        self._near &= self._same_level[:, None, None]
        self._rows = (2 * mesh.level[first] + mesh.level[second])[:, None, None] if mesh.level.any() else None
        self._shares = np.where(first == second, 0.5, 1.0)  # a block on the diagonal is its own transpose
        self._sums: dict[tuple[int, int], csc_array] = {}

    def means(self, ladder: Ladder, tables: Sequence[kernel.Table]) -> Real:
        """Return the blocks of Ḡ between triangles, in 1/mm, for each table along a first axis.

        Each pair takes the fewest points that serve. For a close pair, the smooth part of G needs fewer than 1/(4πR).
        """
        step = kernel.step_of(self.extent)
        parts = ladder.rules[0].weights.shape[1]
        plates = tables[0].plates
        rises = [(table.plates.heights[-1] - table.plates.heights[0]) / step for table in tables]
        close = self._near.any(axis=(1, 2)) | (self._gaps < kernel.CLOSE * step)
        sampler = _Sampler(self, ladder, step)
        # G falls with distance, which eases the task. But it falls exponentially, so no function counts as smoother
        # than one whose singularity is a ground spacing away.
        nepers = _NEPERS - self._gaps * EXTENT / self.extent
        direct = np.minimum(np.hypot(self._gaps, np.where(self._same_level, 0.0, rises[0] * step)), plates.spacing)
        imaged = np.minimum(np.hypot(self._gaps, plates.nearest_plane_image), plates.spacing)
        blocks = np.empty((len(tables), len(close), parts, parts))
        for batches, curves in (
            (sampler.batches(~close, direct, nepers, self._same_level), [table.whole for table in tables]),
            (sampler.batches(close, imaged, nepers + _STRICTER, close), [table.smooth for table in tables]),
        ):
            for batch, squares, left, right in batches:
                steps = kernel.steps_from(squares)
                index = kernel.locate(steps, None if self._rows is None else self._rows[batch])
                for block, curve in zip(blocks, curves, strict=True):
                    block[batch] = left @ curve(steps, index) @ right
        in_plane = close & self._same_level
        singular_part, place = np.empty((in_plane.sum(), parts, parts)), in_plane.cumsum() - 1
        for batch, squares, left, right in sampler.batches(in_plane, direct, nepers, self._same_level):
            singular_part[place[batch]] = left @ np.divide(1 / step, kernel.steps_from(squares), out=squares) @ right
        across = parts // 2
        pair, cell, partner = np.nonzero(self._near)
        corners = (self._corners[0] + 1j * self._corners[1]).reshape(len(self.images.ranges), -1, 4)
        cells = self.term[pair], self.first[pair] * across + cell, self.second[pair] * across + partner
        exact = singular.near_means(corners, _sides(self.mesh), self.mesh.areas.reshape(-1, 2), *cells)  # (theory 4.21)
        singular_part.reshape(-1, across, 2, across, 2)[place[pair], cell, :, partner] = exact
        blocks[:, in_plane] += singular_part / (4 * np.pi)
        for batch, squares, left, right in sampler.batches(close & ~self._same_level, direct, nepers, self._same_level):
            np.minimum(squares, (self.extent / step) ** 2, out=squares)
            for block, rise in zip(blocks, rises, strict=True):
                values = squares + rise**2
                np.divide(1 / (4 * np.pi * step), np.sqrt(values, out=values), out=values)
                block[batch] += left @ values @ right
        return blocks

    def at_centres(self, tables: Sequence[kernel.Table]) -> list[Real]:
        """Return each table's blocks of G between cells' centres, without the 1/(4πR) of (theory 4.9), in 1/mm.

        That is enough for the small part of G that changes with frequency.
        """
        steps = kernel.steps_from(self._squares / kernel.step_of(self.extent) ** 2)
        index = kernel.locate(steps, self._rows)
        return [table.smooth(steps, index) for table in tables]

    def on_cells(self, blocks: Real) -> Real:
        """Return the blocks between cells of uniform charge, from those between their triangles (theory 4.15)."""
        shares = self.mesh.shares[:, None] * np.eye(self.mesh.across)[:, :, None]
        shares = shares.reshape(len(shares), self.mesh.across, -1)
        return np.asarray(shares[self.first] @ blocks @ shares.swapaxes(1, 2).copy()[self.second])

    def half(self, blocks: Real, kind: int) -> Real:
        """Return the matrix that, with its transpose, is the sum of all terms for one kind of source (theory 4.25)."""
        slices, parts = len(self.mesh.first), blocks.shape[1]
        if (parts, kind) not in self._sums:
            rows = (self.first[:, None] * parts + np.arange(parts)) * slices + self.second[:, None]
            signs = (self._shares * self.images.signs[kind, self.term]).repeat(parts)
            self._sums[parts, kind] = _summing(rows.ravel(), signs, slices * parts * slices)
        return np.asarray(self._sums[parts, kind] @ blocks.reshape(-1, parts)).reshape(slices * parts, -1)

    def from_images(self, blocks: Real, sources: Real, terms: Array) -> Real:
        """Return Ḡ′ times `sources`, which is (all parts, columns). Each column is imaged in its own one of `terms`."""
        slices = len(self.mesh.first)
        potentials = np.zeros_like(sources)
        starts = np.searchsorted(self.term, np.arange(len(self.images.ranges) + 1))
        for term in np.unique(terms).tolist():
            span = slice(*starts[term : term + 2])
            amounts = sources[:, terms == term].reshape(slices, len(blocks[0]), -1)
            first, second = self.first[span], self.second[span]
            seen = np.concatenate([blocks[span] @ amounts[second], blocks[span].swapaxes(1, 2) @ amounts[first]])
            summing = _summing(np.concatenate([first, second]), np.tile(self._shares[span], 2), slices)
            potentials[:, terms == term] = (summing @ seen.reshape(len(seen), -1)).reshape(len(sources), -1)
        return potentials


class _Sampler:
    """The points of some pairs of slices, on the rungs of a ladder. `step` is the unit of distance, in mm."""

    def __init__(self, pairs: Pairs, ladder: Ladder, step: float) -> None:
        self.pairs, self.ladder = pairs, ladder
        self._partners = pairs.term * len(pairs.mesh.first) + pairs.second
        factors = {rule: self._factors(rule, step) for rule in dict.fromkeys(ladder.rules)}
        self._here, self._there = zip(*(factors[rule] for rule in ladder.rules), strict=True)
        self._transposed = [rule.weights.swapaxes(1, 2).copy() for rule in ladder.rules]

    def _factors(self, rule: Quadrature, step: float) -> tuple[Real, Real]:
        """Return two matrices a slice, whose product is the squared distances. A margin keeps those positive."""
        x, y = self.pairs.images.placed(rule.points) / step
        squares, ones = x * x + y * y, np.ones_like(x)
        here = np.stack([x[0], y[0], squares[0] * (1 + 8e-15) + 1e-12, ones[0]], axis=-1)
        return here, np.stack([-2 * x, -2 * y, ones, squares], axis=2).reshape(-1, 4, x.shape[2])

    def batches(
        self, chosen: Array, distances: Real, nepers: Real, in_plane: Array
    ) -> Iterator[tuple[Array, Real, Real, Real]]:
        """Yield a few of the `chosen` pairs at a time, for a function as in `Ladder.rungs`. Each array is (pairs,).

        A batch is the pairs' indices, the squared distances between their points, and the weights that turn values
        there into blocks, from the left and from the right.
        """
        pairs, rules, chosen = self.pairs, self.ladder.rules, np.flatnonzero(chosen)
        first_rungs, second_rungs = (
            self.ladder.rungs(slices[chosen], distances[chosen], nepers[chosen], in_plane[chosen])
            for slices in (pairs.first, pairs.second)
        )
        kinds = first_rungs * len(rules) + second_rungs
        for kind in np.flatnonzero(np.bincount(kinds)).tolist():
            i, j = divmod(kind, len(rules))
            alike = chosen[kinds == kind]
            size = max(1, _BATCH // (rules[i].places.shape[1] * rules[j].places.shape[1]))
            for batch in (alike[start : start + size] for start in range(0, len(alike), size)):
                first = pairs.first[batch]
                squares = self._here[i][first] @ self._there[j][self._partners[batch]]
                yield batch, squares, rules[i].weights[first], self._transposed[j][pairs.second[batch]]


def _summing(rows: Array, factors: Real, count: int) -> csc_array:
    """Return the sparse matrix that adds each row of another, times its factor, into one of `count` rows."""
    starts = np.arange(len(rows) + 1, dtype=np.int32)
    return csc_array((factors, rows.astype(np.int32), starts), shape=(count, len(rows)))


def _sides(mesh: Mesh) -> Array:
    """Number each cell's right, front, left and back sides and its diagonal through the mesh, as (cells, 5)."""
    across = mesh.across
    back = mesh.first[:, None] * (3 * across + 1) + np.arange(across)
    return np.asarray(back.reshape(-1, 1) + np.array([across + 1, 3 * across + 1, across, 0, 2 * across + 1]))
