"""Cohn's capacitances of shielded coupled strips (IRE Trans. MTT-3, 1955; theory 3.2 to 3.6).

A strip has plate and fringe capacitance to the planes. A neighbour takes some of one edge's fringe away, and adds the
gap's. The thin-strip terms are Cohn's exact ones, so narrow strips need no separate case.

The width w, gap s and thickness t are in ground spacings. Capacitances are per unit length and over ε, so have no unit.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ellipkm1

from synth.catalog.stack import Stack
from synth.core.constants import EPS0, MU0
from synth.solvers.lines import Lines

_THIN_FRINGE = 2 * math.log(2) / math.pi  # `fringe` at t = 0: 0.441
# Inside these ratios to the spacing, tests hold the model to the field solver within 1.5 % and 0.6 dB.
MAX_COPPER, MIN_WIDTH, MIN_GAP_IN_COPPERS = 0.03, 0.2, 2.0
BLEND = 20.0  # s/t at which the weight q of (theory 3.5) is ½; fitted to the field solver by scripts/fit_cohn_blend.py


def _elliptic_capacitance(k: float, complement: float) -> float:
    """Return 4·K(k)/K(k′) (theory 3.2). `complement` is 1 − k, given so that wide strips keep their digits."""
    return float(4 * ellipkm1(max(complement * (1 + k), 1e-300)) / ellipkm1(k * k))


def _tanh(x: float) -> tuple[float, float]:
    """Return tanh(πx/2) and 1 − tanh(πx/2), the second without cancellation."""
    tail = math.exp(-math.pi * x)
    return math.tanh(math.pi * x / 2), 2 * tail / (1 + tail)


def thin_line(w: float) -> float:
    """Return the capacitance of a lone strip of no thickness (theory 3.2)."""
    return _elliptic_capacitance(*_tanh(w))


def thin_pair(w: float, s: float) -> tuple[float, float]:
    """Return the even and odd capacitances of one of two equal strips of no thickness (theory 3.2)."""
    (a, below_a), (b, below_b) = _tanh(w), _tanh(w + s)
    return _elliptic_capacitance(a * b, below_a + a * below_b), _elliptic_capacitance(a / b, (below_a - below_b) / b)


def fringe(t: float) -> float:
    """Return the fringing capacitance from one corner of a wide strip of thickness t to one plane (theory 3.3)."""
    x = 1 / (1 - t)
    return (2 * x * math.log(x + 1) - ((x - 1) * math.log(x * x - 1) if x > 1 else 0.0)) / math.pi


def thick_line(w: float, t: float) -> float:
    """Return the capacitance of a lone thick strip, as a wider thin strip between nearer planes (theory 3.4)."""
    if t == 0:
        return thin_line(w)
    growth = (1 - t) * (fringe(t) - _THIN_FRINGE)  # which makes a wide strip exact
    # A narrow strip's two edges share their fringe. This is the width term of Wheeler's 1978 formula, with his
    # constants 0.0796 and 1.1.
    narrowness = (0.0796 * t / (w + 1.1 * t)) ** (6 / (3 + 2 * t / (1 - t))) * ((2 - t) / t) ** 2
    return thin_line((w + growth - t / (2 * math.pi) * math.log1p(narrowness)) / (1 - t))


def gap_terms(w: float, s: float, t: float) -> tuple[float, float]:
    """Return what an equal neighbour takes from a strip's even capacitance, and adds to its odd one (theory 3.5)."""
    alone = thin_line(w)
    even, odd = thin_pair(w, s)
    thicker = fringe(t) / _THIN_FRINGE
    # Cohn scales the odd term like the even one for s > 5t, and adds the side walls' 2t/s for s < 5t. The two do not
    # meet, so they are blended by the weight `tight`, and the side walls' term is screened by the planes.
    facing = 2 * math.pi * t * math.exp(-math.pi * s) / -math.expm1(-math.pi * s)
    tight = t / (t + s / BLEND)
    return thicker * (alone - even), (odd - alone) * (thicker - tight * (thicker - 1)) + math.sqrt(tight) * facing


def solve(stack: Stack, widths: Sequence[float], gaps: Sequence[float]) -> Lines:
    """Return L and C of edge-coupled lines, from their widths and gaps in mm (theory 3.1, 3.6).

    The lines are taken as centred in the stack's mean dielectric, and only neighbours couple.
    """
    b, t = stack.spacing, stack.copper / stack.spacing
    matrix = np.diag([thick_line(width / b, t) for width in widths])
    for i, gap in enumerate(gaps):
        mutual = 1.0
        for line in (i, i + 1):
            taken, added = gap_terms(widths[line] / b, gap / b, t)
            matrix[line, line] += (added - taken) / 2
            mutual *= max(added + taken, 0.0) / 2
        matrix[i, i + 1] = matrix[i + 1, i] = -math.sqrt(mutual)
    return Lines(MU0 * np.linalg.inv(matrix), EPS0 * stack.er * matrix)


def cautions(stack: Stack, widths: Sequence[float], gaps: Sequence[float]) -> list[str]:
    """Return each way in which these widths and gaps, in mm, are outside the range where the model was tested."""
    b, t = stack.spacing, stack.copper
    outside = {
        f"the copper is over {MAX_COPPER:.0%} of the ground spacing": t > MAX_COPPER * b,
        f"a line is narrower than {MIN_WIDTH:g} of the ground spacing": t > 0 and min(widths) < MIN_WIDTH * b,
        f"a gap is under {MIN_GAP_IN_COPPERS:g} copper thicknesses": min(gaps) < MIN_GAP_IN_COPPERS * t,
        "the stack is taken as one dielectric of its mean er, with all modes at one speed": not stack.homogeneous,
        "the copper is taken as centred between the planes": abs(2 * stack.signals[0] + t - b) > 0.01 * b,
    }
    return [reason for reason, applies in outside.items() if applies]
