"""A quick estimate of how the fab's tolerances scatter a design, by which its shape and its leads are chosen.

It is of the first order, and takes one solve for each cause (theory 5.12). The expected figures that users see come
from the finished design, in `analysis`.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from synth.catalog.tolerances import Tolerances
from synth.core.constants import Complex, Real
from synth.solvers.causes import SHARE, Causes, latin_hypercube
from synth.solvers.circuit import Circuit, attach_ends, scattering
from synth.solvers.figures import Roles, decibels
from synth.synthesis.models import FIELD

SEEN = 0.3  # of what the tolerances cause: a nominal leak or reflection from which real boards lose about 1 dB
_BOARDS = 1000


class Scatter(NamedTuple):
    """How some boards' waves differ from the nominal board's."""

    leak: Complex  # (frequency, coupled line, board), over the coupled wave
    reflection: Complex  # (frequency, port, board)

    def expected_leak(self, nominal: Complex | float = 0.0) -> Real:
        """Return each coupled line's leak that most boards stay under. `nominal` is (frequency, coupled line)."""
        return np.asarray(np.quantile(np.abs(np.expand_dims(nominal, -1) + self.leak).max(axis=0), SHARE, axis=1))

    @property
    def expected_reflection(self) -> float:
        """The reflection that most boards stay under, at every port of a design that has none itself."""
        return float(np.quantile(np.abs(self.reflection).max(axis=(0, 1)), SHARE))


def seen_figures(circuit: Circuit, tolerances: Tolerances, frequencies: Real) -> Real:
    """Return the nominal directivity and return loss, in whole dB, beyond which real boards gain under about 1 dB."""
    scatter = scatter_of(circuit, tolerances, frequencies[::5])
    return np.floor(decibels(SEEN * np.array([scatter.expected_leak().min(), scatter.expected_reflection])))


def scatter_of(circuit: Circuit, tolerances: Tolerances, frequencies: Real) -> Scatter:
    """Add up what each error does alone to the straight sections and the ends. The bends and vias add little."""
    solver, causes = FIELD.section_solver, Causes(circuit, tolerances, as_drawn=False)
    # A kind of part is not probed, since each port's total holds its error.
    probed = [cause for cause in range(causes.ports.stop) if causes.total_spans[cause]]
    probes = np.diag(_reach(causes))[probed]
    coupler = scattering(replace(circuit, ends=()), frequencies, solver, lossy=False)
    networks = [attach_ends(circuit, coupler, solver, lossy=False)]
    for cause, probe in zip(probed, probes, strict=True):
        board = circuit.perturbed(causes.deviation(probe))
        if cause in causes.ports:
            networks.append(attach_ends(board, coupler, solver, lossy=False))
        else:
            networks.append(scattering(board, frequencies, solver, lossy=False))
    s = np.array([network.s for network in networks])

    totals = causes.totals(causes.errors(next(latin_hypercube(len(causes), _BOARDS))))
    draws = (totals[:, probed] / probes[:, probed].diagonal()).T
    waves = Roles.of(circuit.ports).leak(s), np.diagonal(s, axis1=2, axis2=3)
    return Scatter(*(np.moveaxis(wave[1:] - wave[0], 0, -1) @ draws for wave in waves))


def _reach(causes: Causes) -> Real:
    """Return how far each cause is probed: to its tolerance, but at most half-way to a short or an open circuit."""
    circuit, reach = causes.circuit, causes.total_spans.copy()
    stack, narrowest = circuit.stack, circuit.narrowest
    lengths = range(causes.materials.start)
    reach[lengths] = np.minimum(reach[lengths], min(narrowest, stack.headroom) / 2)
    reach[causes.materials] = np.minimum(reach[causes.materials], stack.er / 10)
    reach[causes.plies] = np.minimum(reach[causes.plies], 0.2)
    return reach
