"""Internal. Drawn dimensions to networks by any model, and what each model leaves out."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from synth.board.buildup import plies
from synth.constants import Real
from synth.electrical.network import Network
from synth.layout.copper import Layout
from synth.layout.draw import terminals
from synth.performance.figures import Performance, Roles, decibels, measure
from synth.planar import solver
from synth.planar.mesh import FINE, NORMAL, ROUGH
from synth.result import Uncertainty
from synth.section import refusal, straight
from synth.section.invert import SectionModel
from synth.spec.dimensions import Dimensions
from synth.spec.model import Model, Spec


@dataclass(frozen=True, eq=False)
class Prediction:
    """One coupler, solved."""

    lossless: Network  # over the band
    lossy: Network  # over the band
    sweep: Network  # with loss
    uncertainty: Uncertainty | None
    warnings: tuple[str, ...]


def band_frequencies(spec: Spec, dimensions: Dimensions) -> Real:
    """Where the figures of merit are read: close enough to catch every ripple's peak."""
    return straight.band_points(spec, 40 * dimensions.rings + 1)


def sweep_frequencies(spec: Spec) -> Real:
    """The sweep, with the band's edges and centre among its points."""
    start = spec.sweep.start or min(spec.band[0], spec.sweep.stop or np.inf) / 2
    stop = spec.sweep.stop or 1.5 * max(spec.band[1], start)
    marks = np.array([spec.band[0], spec.centre, spec.band[1]])
    points = np.linspace(start, stop, spec.sweep.points)
    return np.union1d(points[np.abs(points[:, None] / marks - 1).min(axis=1) > 1e-9], marks)


def straight_network(
    spec: Spec, model: SectionModel, dimensions: Dimensions, frequencies: Real, lossy: bool
) -> Network:
    """The straight sections, with their ends numbered as the ports."""
    order = list(terminals(spec.lines))
    s = straight.scattering(spec, model, dimensions, frequencies, lossy)[:, order][:, :, order]
    return Network(frequencies, s, tuple(spec.line_impedances[terminal % spec.lines] for terminal in order))


def predict(spec: Spec, model: Model, dimensions: Dimensions, layout: Layout) -> Prediction:
    """The planar model is solved on a finer mesh than it tunes on, and says how much that changed it."""
    band, asked = band_frequencies(spec, dimensions), sweep_frequencies(spec)
    highest = refusal.cutoff(spec.stack, straight.widest(spec, dimensions))
    if model == "planar":
        highest = min(highest, solver.highest_frequency(spec.stack))
    sweep = asked[asked <= max(highest, spec.band[1])]
    cut_short = f"the sweep stops at {highest / 1e9:.4g} GHz, since the stack's first higher mode is not modelled"
    solve: Callable[[Real, bool], Network]
    uncertainty = None
    if model == "planar":
        fine = solver.Solver(layout, spec.stack, spec.band, (float(sweep[0]), float(sweep[-1])), FINE)
        solve = partial(fine.solve, layout)
    else:
        solve = partial(straight_network, spec, model, dimensions)
    lossless = solve(band, False)
    if model == "planar":
        uncertainty = _uncertainty(lossless, solver.solve(layout, spec.stack, band, NORMAL), Roles.of(layout.ports))
    # In batches, so that the longest sweep stays small in memory.
    parts = [solve(part, True).s for part in np.split(sweep, range(500, len(sweep), 500))]
    swept = Network(sweep, np.concatenate(parts), lossless.impedances)
    return Prediction(lossless, solve(band, True), swept, uncertainty, (cut_short,) * (len(sweep) < len(asked)))


def _uncertainty(fine: Network, coarse: Network, roles: Roles) -> Uncertainty:
    leaks = [each.s[:, roles.isolated, roles.input] / each.s[:, roles.coupled, roles.input] for each in (fine, coarse)]
    floors = decibels(np.abs(leaks[0]) + np.abs(leaks[0] - leaks[1])).min(axis=0)
    return Uncertainty(float(np.abs(roles.coupling(fine.s) - roles.coupling(coarse.s)).max()), tuple(floors.tolist()))


def as_drawn(spec: Spec, dimensions: Dimensions, layout: Layout) -> Performance:
    """A quick planar solution, to show what the bends do to a design that has not been tuned."""
    return measure(solver.solve(layout, spec.stack, band_frequencies(spec, dimensions), ROUGH), layout.ports)


def omissions(spec: Spec, model: Model) -> tuple[str, ...]:
    """What a prediction by this model leaves out."""
    if model == "planar":
        left = ["the launches and connectors beyond the ports, and the via fence"]
        if spec.stack.copper:
            left.append("the detail of thick copper beside a via, which on thin boards can leak as much as −56 dB")
    else:
        left = [
            "the bends, steps and feeds: it covers the straight coupled section alone, and untuned bends can bring "
            "directivity down to about 18 dB (the planar model includes and tunes them)"
        ]
    if model == "cohn":
        left.append("the error of Cohn's thickness correction, and coupling between lines that are not neighbours")
    if any(ply.kind == "film" for ply in plies(spec.stack)):
        left.append("the bond layer or air between the cores")
    if model == "cohn" and len(spec.stack.layers) > 1:
        left.append("the layers, which are taken as one dielectric of their mean er with the copper centred")
    elif model == "planar" and not spec.stack.homogeneous:
        left.append("the parallel-plate wave that unlike layers launch, which the fence must stop")
    return (*left, "sloped copper edges, and the change of er and loss tangent with frequency")
