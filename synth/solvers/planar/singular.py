"""The mean of 1/ρ between near triangles, in closed form.

Since ∇²ρ = 1/ρ in the plane, the integral over two polygons is −∮∮ ρ dl·dl′ (theory 4.21). That holds for cells of any
shape, however thin, and neighbours share their sides.
"""

import numpy as np

from synth.core.constants import Array, Complex, Real

_PARALLEL = 2e-5  # radians; chosen where `_oblique` and `_parallel` agree to ten digits
_BATCH = 8192  # pairs at a time; chosen to keep the temporaries in the cache
_RUN = 3000  # pairs of cells among which shared sides are sought; chosen to keep that table small
_LOOPS = np.array([[1.0, 1, 0, 0, -1], [0, 0, -1, -1, 1]])  # each triangle's outline, in its cell's signed sides
_LOOP_PAIRS = np.kron(_LOOPS, _LOOPS).T


def side_integrals(a0: Complex, a1: Complex, b0: Complex, b1: Complex) -> Real:
    """Return ∫∫ ρ dl·dl′ in mm³, from sides a0→a1 to sides b0→b1. All are (pairs,), with points as x + iy in mm."""
    length = np.abs(a1 - a0)
    turn = (a1 - a0).conj() * (1 / np.maximum(length, 1e-300))
    start, step = (b0 - a0) * turn, (b1 - b0) * turn  # the second side, with the first along +x from the origin
    parts = length, start.real, start.imag, step.real, step.imag
    along, across = np.abs(step.real), np.abs(step.imag)
    parallel = across < _PARALLEL * along
    oblique = ~parallel & (along > 1e-13 * across)  # sides at right angles give nothing
    integrals = np.zeros(len(length))
    for formula, chosen in ((_parallel, parallel), (_oblique, oblique)):
        where = np.flatnonzero(chosen)
        integrals[where] = formula(*(part[where] for part in parts))
    return integrals


def _oblique(length: Real, x: Real, y: Real, dx: Real, dy: Real) -> Real:
    """Return ∫∫ ρ dl·dl′ in mm³ for sides that are not parallel (theory 4.22). Arguments are (pairs,), in mm.

    The first side runs from the origin to (`length`, 0), and the second from (x, y) to (x + dx, y + dy).
    """
    second_length = np.sqrt(dx * dx + dy * dy)
    cos, sin = dx / second_length, dy / second_length
    x1, y1 = x + dx, y + dy
    r00, r01 = np.sqrt(x * x + y * y), np.sqrt(x1 * x1 + y1 * y1)
    r10, r11 = np.sqrt((x - length) ** 2 + y * y), np.sqrt((x1 - length) ** 2 + y1 * y1)
    along, off = x * cos + y * sin, x * sin - y * cos
    s = -off / sin  # where the first side starts, from the crossing
    t = s * cos + along
    total = (s + length) * _from_point(along - length * cos, off - length * sin, second_length, r10, r11)
    total -= s * _from_point(along, off, second_length, r00, r01)
    total += (t + second_length) * _from_point(-x1, y1, length, r01, r11)
    total -= t * _from_point(-x, y, length, r00, r10)
    return np.asarray(total * cos / 6)  # the 3 of (theory 4.22), and the 2 of (theory 4.23)


def _from_point(start: Real, off: Real, length: Real, near: Real, far: Real) -> Real:
    """Return twice ∫ρ dl from a point to a side, in mm² (theory 4.23). Arguments are (pairs,), in mm.

    The side starts `start` along its line from the point's foot, and `off` to one side. Its ends are `near` and `far`
    from the point.
    """
    distances = near + far
    logarithm = np.log((distances + length) / np.maximum(distances - length, 1e-200))
    return np.asarray((start + length) * far - start * near + off * off * logarithm)


def _parallel(length: Real, x: Real, y: Real, dx: Real, dy: Real) -> Real:
    """Integrate as `_oblique` does, for almost parallel sides, to first order in the slope dy/dx (theory 4.24)."""
    y = y + dy / 2
    square, tilt, size = y * y, y * dy / dx, np.maximum(np.abs(y), 1e-100)
    total = np.zeros(len(x))
    for u, end, sign in ((length - x - dx, 0.5, -1), (-x, -0.5, -1), (length - x, -0.5, 1), (-x - dx, 0.5, 1)):
        along = u * u
        squared_distance = along + square
        distance = np.sqrt(squared_distance)
        angle = np.copysign(np.log((np.abs(u) + np.maximum(distance, size)) / size), u)  # asinh(u/|y|), but quicker
        second = u * angle - distance  # F2
        third = (along / 2 - square / 4) * angle - 0.75 * u * distance  # F3
        total += sign * (distance * squared_distance / 6 + square / 2 * second + tilt * (end * dx * second + third))
    return total


def _loop_integrals(starts: Complex, finishes: Complex, first: Array, second: Array, imaged: Array) -> Real:
    """Return ∮∮ ρ dl·dl′ in mm³ between the triangles of pairs of cells, as (pairs, 2, 2).

    `first` and `second` are (pairs, 5): the cells' sides, which index `starts` and `finishes` once `imaged` is added
    to those of one cell.
    """
    a, b = first.repeat(5, axis=1), np.tile(second, 5)
    lower, upper = np.minimum(a, b).ravel(), (np.maximum(a, b) + imaged[:, None]).ravel()
    # Each pair of sides writes its place in the list into a table, and the place that stays stands for all its like.
    used = np.zeros((2, len(starts)), dtype=bool)
    used[0, lower] = used[1, upper] = True
    (columns, rows), (width, height) = used.cumsum(axis=1) - 1, used.sum(axis=1)
    keys, places = (rows * width)[upper] + columns[lower], np.arange(len(lower), dtype=np.int32)
    table = np.empty(width * height, dtype=np.int32)
    table[keys] = places
    stands_for = table[keys]
    distinct, values = np.flatnonzero(stands_for == places), np.empty(len(lower))
    for start in range(0, len(distinct), _BATCH):
        batch = distinct[start : start + _BATCH]
        here, there = lower[batch], upper[batch]
        values[batch] = side_integrals(starts[here], finishes[here], starts[there], finishes[there])
    return np.asarray(values.take(stands_for).reshape(-1, 25) @ _LOOP_PAIRS).reshape(-1, 2, 2)


def near_means(corners: Complex, sides: Array, areas: Real, term: Array, first: Array, second: Array) -> Real:
    """Return the mean of 1/ρ from cell `first[i]`'s triangles to `second[i]`'s in image `term[i]` (theory 4.21).

    `corners` is (terms, cells, 4), as x + iy in mm. Term 0 is the cells themselves and the others are reflections; in
    both cases the integrals are symmetric. `sides`, (cells, 5), numbers each cell's sides and diagonal, so that a
    shared side is integrated once. `areas` is (cells, 2) in mm². The result is (pairs, 2, 2) in 1/mm.

    A triangle with under 1e-9 of its partner's area has collapsed, and gets zero.
    """
    count = int(sides.max()) + 1
    ends = np.zeros((2, len(corners), count), dtype=complex)
    ends[0][:, sides], ends[1][:, sides] = corners[..., [0, 1, 3, 0, 0]], corners[..., [1, 2, 2, 3, 2]]
    starts, finishes = ends.reshape(2, -1)
    runs = (slice(start, start + _RUN) for start in range(0, max(len(term), 1), _RUN))
    integrals = np.concatenate(
        [_loop_integrals(starts, finishes, sides[first[run]], sides[second[run]], count * term[run]) for run in runs]
    )
    inverse = np.where(areas > 1e-9 * areas.max(axis=1, keepdims=True), 1 / np.maximum(areas, 1e-300), 0.0)
    orientation = np.where(term == 0, -1.0, 1.0)[:, None]  # a reflection runs round the other way
    return np.asarray(integrals * (orientation * inverse[first])[:, :, None] * inverse[second][:, None, :])
