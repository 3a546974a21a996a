"""Internal. Dimensions to a network by any model, and what each model leaves out."""

import numpy as np

from synth.constants import Real
from synth.electrical.network import Network
from synth.layout.draw import terminals
from synth.section import straight
from synth.section.invert import SectionModel
from synth.spec.dimensions import Dimensions
from synth.spec.model import Model, Spec


def band_frequencies(spec: Spec, dimensions: Dimensions) -> Real:
    """Where the figures of merit are read: close enough to catch every ripple's peak."""
    return straight.band_points(spec, 40 * dimensions.rings + 1)


def sweep_frequencies(spec: Spec, highest: float) -> Real:
    """The sweep as far as `highest`, with the band's edges and centre among its points."""
    start = spec.sweep.start or min(spec.band[0], spec.sweep.stop or np.inf) / 2
    stop = spec.sweep.stop or 1.5 * max(spec.band[1], start)
    marks = np.array([spec.band[0], spec.centre, spec.band[1]])
    points = np.linspace(start, stop, spec.sweep.points)
    apart = np.abs(points[:, None] / marks - 1).min(axis=1) > 1e-9
    return np.union1d(points[apart & (points <= highest)], marks)


def straight_network(
    spec: Spec, model: SectionModel, dimensions: Dimensions, frequencies: Real, lossy: bool
) -> Network:
    """The straight sections, with their ends numbered as the ports."""
    order = list(terminals(spec.lines))
    s = straight.scattering(spec, model, dimensions, frequencies, lossy)[:, order][:, :, order]
    return Network(frequencies, s, tuple(spec.line_impedances[terminal % spec.lines] for terminal in order))


def omissions(spec: Spec, model: Model) -> tuple[str, ...]:
    """What a prediction by this model leaves out."""
    if model == "planar":
        left = ["the launches and connectors beyond the ports, and the via fence"]
    else:
        left = [
            "the bends, steps and feeds: it covers the straight coupled section alone, and untuned bends can bring "
            "directivity down to about 18 dB (the planar model includes and tunes them)"
        ]
    if model == "cohn":
        left.append("the error of Cohn's thickness correction, and coupling between lines that are not neighbours")
    if len(spec.stack.layers) == 1:
        left.append("the bond layer or air between the cores")
    elif model == "cohn":
        left.append("the layers, which are taken as one dielectric of their mean er with the copper centred")
    elif model == "planar" and not spec.stack.homogeneous:
        left.append("the parallel-plate wave that unlike layers launch, which the fence must stop")
    return (*left, "sloped copper edges, and the change of er and loss tangent with frequency")
