"""A board at 0 Hz, where the solvers' equations are singular: each line is a resistor, and none couples to another."""

import math
from itertools import pairwise

import numpy as np
import shapely

from synth.constants import Complex
from synth.coupler.parts import mirrored
from synth.electrical.network import of_chain, series_chain
from synth.launch.ends import End
from synth.layout.copper import Trace
from synth.layout.traces import length_of
from synth.simulation.scattering import Circuit


def at_zero(board: Circuit, as_drawn: bool) -> Complex:
    """S, (port, port), of the copper `as_drawn` or else of its straight sections, between the planes of `scattering`.

    By theory 2.10. Copper of no thickness has no loss, as at any other frequency.
    """
    stack, ports = board.stack, board.layout.ports
    sheet = 1e3 / (stack.conductivity * stack.copper) if stack.copper else 0.0  # ohms a square
    s = np.zeros((len(ports), len(ports)), dtype=complex)
    for line, trace in enumerate(board.layout.traces):
        both = [index for index, port in enumerate(ports) if port.line == line]
        straight = sum(each.length / each.widths[line] for each in mirrored(board.coupler.sections))
        squares = _of_trace(trace) if as_drawn or board.ends else straight
        squares += sum(_of_lead(board.ends[index]) for index in both if board.ends)
        s[np.ix_(both, both)] = of_chain(series_chain(np.array([sheet * squares])), ports[both[0]].impedance)[0]
    return s


def _of_trace(trace: Trace) -> float:
    """Its squares: from rib to rib, the length over the mean width."""
    areas = ((length_of(pair), shapely.Polygon([*pair[0], *reversed(pair[1])]).area) for pair in pairwise(trace.ribs))
    return math.fsum(length**2 / area for length, area in areas if area)


def _of_lead(end: End) -> float:
    shape = end.launch.shape
    return shape.step_length / shape.neck + (end.length - shape.step_length) / shape.width
