"""Small tapers with round numbers for dimensions, drawn without a spec."""

from synth.catalog.stack import Stack
from synth.core.splines import knot_shares
from synth.geometry.coupler import CrossSection, Feed
from synth.geometry.dimension_table import parse
from synth.geometry.options import LayoutOptions
from synth.geometry.taper import Taper, values_at_knots
from synth.geometry.topology import EdgeTaper
from synth.geometry.traces import Routing
from synth.solvers.circuit import Circuit
from synth.solvers.section import field

THIN = Stack.plain(1.0, 2.2)


def taper_circuit(gaps, stack=THIN, topology=None, narrowed=0.15, **keys):
    """`gaps` takes a share of the length to each gap. The lines are `narrowed` by that share at the input."""
    width, topology = field.line_width(stack, 50.0, 0), topology or EdgeTaper(len(gaps(0.0)) + 1)
    knots = [
        CrossSection((width * (1 - narrowed * (1 - share) ** 2),) * topology.lines, gaps(share))
        for share in knot_shares(7).tolist()
    ]
    values = values_at_knots(knots) | {parse(key): mm for key, mm in {"TE": 2.2, **keys}.items()}
    taper = Taper.of(values, [Feed(50.0, width)] * topology.lines)
    routing = Routing.of(LayoutOptions(launch="none"), stack.spacing, 20.0, width)
    return Circuit(stack, topology, routing, taper, topology.draw(taper, routing))
