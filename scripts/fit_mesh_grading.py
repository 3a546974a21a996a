"""Fit the power that grades the planar mesh across a line to Cohn's exact thin strips and pairs.

    python -m scripts.fit_mesh_grading

The strips carry flat charge on the mesh's own cells. The mesh also grows each edge, by what makes a strip in free
space exact, so the fit is made with that growth, as the solver runs, and without it. This is the cross-section alone:
along its leads the solver corrects what is left, and how the power serves a bend or a via is not measured.
"""

from collections.abc import Sequence
from itertools import product
from unittest import mock

import numpy as np
from scipy.special import xlogy

from synth.core.constants import Real
from synth.solvers.planar import mesh
from synth.solvers.section.cohn import thin_line, thin_pair

WIDTHS, GAPS = (0.2, 0.4, 0.8, 1.6), (0.03, 0.1, 0.3, 1.0)  # in ground spacings
POWERS = np.linspace(1, 7, 121)
MESHES = (mesh.ROUGH.across, mesh.NORMAL.across, mesh.FINE.across)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)


def nodes(across: int, power: float) -> Real:
    """The mesh's nodes across a line of unit width, were it graded by this power."""
    with mock.patch.object(mesh, "GRADING", power):
        return mesh.fractions.__wrapped__(across)


def mean_logs(ours: Real, theirs: Real) -> Real:
    """The mean logarithm of the distance between each cell of one strip and each of another."""
    apart = np.abs(ours[:, None] - theirs)
    twice = xlogy(apart**2, apart) / 2 - 0.75 * apart**2
    return -np.diff(np.diff(twice, axis=0), axis=1) / np.outer(np.diff(ours), np.diff(theirs))


def potentials(ours: Real, theirs: Real) -> Real:
    """Between cells midway between planes a unit apart, where a line charge gives −ln tanh(πy/2) / 2π."""
    here, there = (each[:-1, None] + np.diff(each)[:, None] * (_NODES + 1) / 2 for each in (ours, theirs))
    apart = np.maximum(np.abs(here[:, :, None, None] - there), 1e-12)
    smooth = np.einsum("aibj,i,j->ab", np.log(np.tanh(np.pi * apart / 2) / apart), _WEIGHTS / 2, _WEIGHTS / 2)
    return -(mean_logs(ours, theirs) + smooth) / (2 * np.pi)


def errors(across: int, power: float, grown: bool) -> Real:
    """In per cent: the capacitance of each lone strip, and the even and odd ones of each pair."""
    unit = nodes(across, power)
    if grown:  # until it holds the charge of a wire whose radius is a quarter of the width
        unit = 0.5 + (unit - 0.5) * 0.25 / np.exp(1 / np.linalg.inv(mean_logs(unit, unit)).sum())
    own = {w: potentials(w * unit, w * unit) for w in WIDTHS}
    ratios = [np.linalg.inv(own[w]).sum() / thin_line(w) for w in WIDTHS]
    for w, s in product(WIDTHS, GAPS):
        image = potentials(w * unit, -s - w * unit)
        ratios += [
            np.linalg.inv(own[w] + sign * image).sum() / c for sign, c in zip((1, -1), thin_pair(w, s), strict=True)
        ]
    return 100 * (np.array(ratios) - 1)


def rms(meshes: Sequence[int], power: float, grown: bool) -> float:
    """Of the `errors` on all these meshes."""
    return float(np.sqrt(np.mean(np.square([errors(across, power, grown) for across in meshes]))))


def fit(meshes: Sequence[int], grown: bool) -> float:
    """The best of `POWERS`. Errors of both signs can cancel, so there may be more than one minimum."""
    return float(min(POWERS, key=lambda power: rms(meshes, power, grown)))


def main() -> None:
    print("edges     cells    code  RMS %   refit  RMS %")
    for grown, meshes in product((True, False), (*([across] for across in MESHES), MESHES)):
        both = (f"{power:5.2f} {rms(meshes, power, grown):6.3f}" for power in (mesh.GRADING, fit(meshes, grown)))
        print(f"{'grown' if grown else 'as drawn':9} {','.join(map(str, meshes)):5}", *both, sep="  ")


if __name__ == "__main__":
    main()
