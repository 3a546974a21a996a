"""The electrical stage: a spec's couplings to mode impedances, and the paper's asymmetric split."""

import math
from dataclasses import dataclass

from synth.electrical.ripple import Prototype, equal_ripple, exact_at_centre
from synth.errors import BuildError
from synth.spec.dimensions import MAX_SECTIONS
from synth.spec.model import Spec

WEAKEST = 120.0  # dB; beyond it a coupling is lost in the solver's rounding


@dataclass(frozen=True)
class Split:
    """The paper's Tables 1 and 2. Line a is the main line, or half of it in a dual coupler; b is the coupled line."""

    yoe_a: float
    yoo_a: float
    yoe_b: float
    yoo_b: float
    zoe: float | None  # None where the admittance is not positive, so that no such line exists
    zoo: float
    z0_b2: float | None


@dataclass(frozen=True)
class Target:
    """One coupling, with a mode impedance for each section from the input on."""

    coupling_db: float
    zoe: tuple[float, ...]
    zoo: tuple[float, ...]
    split: Split | None  # of the centre section; None where half a main line cannot give the coupling


def split(k: float, ga: float, gb: float) -> Split:
    """Cristal's coupler of voltage coupling k between the terminating conductances ga and gb."""
    mutual, root = k * math.sqrt(ga * gb), math.sqrt(1 - k * k)
    yoe_a, yoo_a = (ga - mutual) / root, (ga + mutual) / root  # eq. 6
    yoe_b, yoo_b = (gb - mutual) / root, (gb + mutual) / root
    zoe, zoo = 1 / yoe_a if yoe_a > 0 else None, 1 / yoo_a  # eq. 8
    return Split(yoe_a, yoo_a, yoe_b, yoo_b, zoe, zoo, 1 / (yoe_b - yoe_a) if gb > ga else None)  # eq. 9


def prototypes(spec: Spec, centred: bool) -> tuple[Prototype, ...]:
    """The ideal coupler for each coupling. One section has its ripple centred, or else is exact mid-band."""
    if max(spec.couplings, default=0.0) > WEAKEST:
        raise BuildError(
            f"no board holds a coupling weaker than {WEAKEST:g} dB. Ask for less, and add a pad.", "coupling"
        )
    if spec.dimensions:
        counts = [2 * spec.dimensions.rings - 1]
    elif spec.sections or spec.ripple is None:
        counts = [spec.sections or 1]
    else:
        counts = list(range(1, MAX_SECTIONS + 1, 2))
    for count in counts:
        found = tuple(
            equal_ripple(coupling, spec.band, count) if centred or count > 1 else exact_at_centre(coupling, spec.band)
            for coupling in spec.couplings
        )
        ripple = max((prototype.ripple for prototype in found), default=0.0)
        if spec.dimensions or spec.ripple is None or ripple <= spec.ripple:
            return found
    raise BuildError(
        f"over this band {count} sections ripple by ±{ripple:.3g} dB, and {MAX_SECTIONS} is the most. "
        "Allow that ripple, narrow the band, or let `ripple` choose the number of sections.",
        "ripple",
    )


def targets(spec: Spec, centred: bool) -> tuple[Target, ...]:
    """What the paper's method asks of each coupled line.

    `centred` only decides how many sections a `ripple` needs; one section is always listed as exact mid-band.
    """
    found = []
    halves = spec.lines - 1  # each coupled line sees its share of the main line, and of the power
    coupled = spec.line_impedances[::2]
    for coupling, ideal, impedance in zip(spec.couplings, prototypes(spec, centred), coupled, strict=False):
        rings = ideal.strengths if len(ideal.strengths) > 1 else exact_at_centre(coupling, spec.band).strengths
        ratios = [math.exp(strength) for strength in (*rings[:0:-1], *rings)]
        k = math.tanh(rings[0]) * math.sqrt(halves)
        found.append(
            Target(
                coupling,
                tuple(spec.impedance * ratio for ratio in ratios),
                tuple(spec.impedance / ratio for ratio in ratios),
                split(k, 1 / (halves * spec.impedance), 1 / impedance) if k < 1 else None,
            )
        )
    return tuple(found)
