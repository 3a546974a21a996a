"""Parts with their ports on the top layer, given by their dimensions so that no test waits for the tuner."""

from functools import cache

import synth
from tests.designs import results_of
from tests.given_tapers import BOARD, SINGLE_KNOTS

_QUICK = "model: field\nsweep: {points: 3}\ntolerances: {etch: 25 um, others: exact, boards: 200}\n"
GIVEN_PARTS = {
    "osh park": """
band: 5.3-5.9 GHz
coupling: 15 dB
substrate: OSH Park
layout: {launch: top, terminate: [4]}
dimensions: {W1: 0.2911, S1: 0.1654, W2: 0.2946, P: 9.7862, N2: 0.3264, M1: 0.5336, F1: 0.5535, N1: 0.4015,
  VX1: 0.0174, VY1: 0.617, VD1: 0.4, VX1b: 0.6724, VY1b: 0.8852, VD1b: 0.4, PM: 13.7233, LL1: 1.841, LL3: 10.2445,
  LL4: 8.903, AT1: 1.158, AF1: 1.2867, PD1: 0.65, WS1: 0.333, LS1: 1.4905, AT4: 2.74, AF4: 2.74, PD4: 0.65,
  WS4: 0.57, LS4: 2.8943}
"""
    + _QUICK,
    # Its tracks are wide, and lie in the upper plane.
    "taper": f"""
band: 1-4 GHz
coupling: 20 dB
{BOARD}
layout: {{launch: top}}
dimensions: {{{SINGLE_KNOTS}, P: 40.4, TE: 2.61, N1: 0.75, M1: 0.9, M1_2: 0.92, VX1: 0.45, VY1: 1.0, VD1: 0.4,
  AT1: 1.5, AF1: 1.5, PD1: 0.8, WS1: 0.88, LS1: 2.1}}
{_QUICK}""",
}


@cache
def given_part(name):
    """The results of one of those."""
    return results_of(synth.parse_spec(GIVEN_PARTS[name]))
