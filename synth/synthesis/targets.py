"""Stage one: from the couplings to the mode impedances Zoe and Zoo, and the paper's asymmetric split."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from synth.core.constants import Real
from synth.core.errors import Refusal
from synth.geometry.coupler import mirrored
from synth.geometry.dimensions import MAIN, MAX_SECTIONS
from synth.synthesis.high_pass import HighPass, high_pass
from synth.synthesis.ripple import Prototype, equal_ripple, exact_at_centre, short_section

WEAKEST = 120.0  # dB; beyond it a coupling is lost in the solver's rounding
_LONGEST = 1.05  # of a set length, in quarter waves, so that a rounded quarter wave passes
_LONGEST_TAPER = 30.0  # wavelengths at the top of the band; chosen to bound time and memory


@dataclass(frozen=True)
class Response:
    """What an ideal coupler would do, which every later stage aims at."""

    band: tuple[float, float]
    couplings: tuple[float, ...]  # dB, one a coupled line; none where a spec gives only dimensions
    sections: int  # from the input to the through port; a taper has none
    prototypes: tuple[Prototype, ...]  # one a coupling
    length: float | None = None  # mm, of a section that is shorter than a quarter wave
    edge_angle: float | None = None  # of a taper: its electrical length at the band's lower edge, in radians

    @property
    def is_taper(self) -> bool:
        """Whether the coupler is a taper, and not stepped."""
        return self.edge_angle is not None

    @property
    def curves(self) -> list[HighPass]:
        """The prototypes of a taper."""
        return [prototype for prototype in self.prototypes if isinstance(prototype, HighPass)]

    def taper_length(self, wavelength: float) -> float:
        """Return a taper's length, given the wavelength at the band's lower edge."""
        return (self.edge_angle or 0.0) / math.tau * wavelength

    @property
    def splits_evenly(self) -> bool:
        """Whether it is to split the power evenly."""
        return len(self.couplings) == 1 and abs(self.couplings[0] - 10 * math.log10(2)) < 0.05

    def shares_loss(self, crossed: bool) -> bool:
        """Tell whether a hybrid's outputs are made equal, where others are made tighter by what they lose.

        The centre of several sections has no coupling to spare for that.
        """
        return self.splits_evenly and (crossed or self.sections > 1)

    @property
    def centre(self) -> float:
        """The band's centre frequency."""
        return (self.band[0] + self.band[1]) / 2

    @property
    def frequencies(self) -> Real:
        """From edge to edge through the centre, close enough to catch every ripple's peak."""
        ripples = max(2, math.ceil(2 * self.taper_length(self.band[1] / self.band[0] - 1)), self.sections + 1)
        return np.linspace(*self.band, 20 * ripples + 1 if self.band[1] > self.band[0] else 1)

    def coupling(self, frequencies: Real) -> Real:
        """Return the ideal coupling in dB, shaped (frequency, coupled line)."""
        return np.column_stack([ideal.coupling(frequencies / self.centre) for ideal in self.prototypes])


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
    split: Split | None  # of the tightest section; None where half a main line cannot give the coupling


def split(k: float, ga: float, gb: float) -> Split:
    """Design Cristal's coupler of voltage coupling k between the terminating conductances ga and gb.

    The numbers are the paper's equations; see theory 1.3 and 1.4.
    """
    mutual, root = k * math.sqrt(ga * gb), math.sqrt(1 - k * k)
    yoe_a, yoo_a = (ga - mutual) / root, (ga + mutual) / root  # eq. 6
    yoe_b, yoo_b = (gb - mutual) / root, (gb + mutual) / root
    zoe, zoo = 1 / yoe_a if yoe_a > 0 else None, 1 / yoo_a  # eq. 8
    return Split(yoe_a, yoo_a, yoe_b, yoo_b, zoe, zoo, 1 / (yoe_b - yoe_a) if gb > ga else None)  # eq. 9


def ideal_response(
    couplings: Sequence[float], band: tuple[float, float], sections: int | None, ripple: float | None, centred: bool
) -> Response:
    """Design the ideal coupler, with so many `sections` or, for None, the fewest that stay within ±`ripple` dB.

    One section has its ripple `centred` on the coupling, or else is exact mid-band as in the paper.
    """
    _check(couplings)
    for count in [sections] if sections else range(1, MAX_SECTIONS + 1, 2):
        exact = count == 1 and not centred
        prototypes = tuple(
            exact_at_centre(coupling, band) if exact else equal_ripple(coupling, band, count) for coupling in couplings
        )
        worst = max((prototype.ripple for prototype in prototypes), default=0.0)
        if sections or ripple is None or worst <= ripple:
            return Response(band, tuple(couplings), count, prototypes)
    raise Refusal("ripple-out-of-reach", "ripple", sections=count, ripple=worst)


def short_response(couplings: Sequence[float], band: tuple[float, float], length: float, wavelength: float) -> Response:
    """Design one section of this `length`. Its couplings and the `wavelength`, in mm, are at the band's centre."""
    _check(couplings)
    if length > _LONGEST * wavelength / 4:
        raise Refusal("length-too-long", "length", [{"length": None}], length=length, quarter=wavelength / 4)
    prototypes = tuple(short_section(coupling, band, math.tau * length / wavelength) for coupling in couplings)
    return Response(band, tuple(couplings), 1, prototypes, length)


def taper_response(
    couplings: Sequence[float], band: tuple[float, float], edge_angle: float, reflected: Sequence[bool]
) -> Response:
    """Design a taper of `edge_angle` radians at the band's lower edge. Each line may sample the `reflected` wave."""
    _check(couplings)
    if (waves := edge_angle / math.tau * band[1] / band[0]) > _LONGEST_TAPER:
        raise Refusal("taper-too-long", "band", ratio=band[1] / band[0], waves=waves, most=_LONGEST_TAPER)
    curves = (high_pass(coupling, band, edge_angle, back) for coupling, back in zip(couplings, reflected, strict=False))
    return Response(band, tuple(couplings), 0, tuple(curves), edge_angle=edge_angle)


def _check(couplings: Sequence[float]) -> None:
    if max(couplings, default=0.0) > WEAKEST:
        raise Refusal("coupling-too-weak", "coupling", weakest=WEAKEST)


def targets(response: Response, impedances: Sequence[float], lengths: Sequence[float] = ()) -> tuple[Target, ...]:
    """Return the Zoe and Zoo that the paper's method asks of each coupled line. `impedances` run from +y down.

    Zoe and Zoo are those of theory 1.1 and 1.2. One section is always listed as exact mid-band. A taper's are
    listed at the middle of slices with these `lengths`, of which the first and the last are its parallel runs.
    """
    by_line, main = [], impedances[MAIN]
    halves = len(impedances) - 1  # each coupled line sees its share of the main line, and of the power
    for coupling, ideal, impedance in zip(response.couplings, response.prototypes, impedances[::2], strict=False):
        plain = response.sections == 1 and not response.length
        if isinstance(ideal, HighPass):
            middles = np.cumsum(lengths) - np.divide(lengths, 2) - lengths[0]
            strengths = tuple(ideal.strengths_at(middles / sum(lengths[1:-1])).tolist())
        else:
            strengths = mirrored((exact_at_centre(coupling, response.band) if plain else ideal).strengths)
        ratios = [math.exp(strength) for strength in strengths]
        zoe, zoo = tuple(main * ratio for ratio in ratios), tuple(main / ratio for ratio in ratios)
        k = math.tanh(max(strengths)) * math.sqrt(halves)
        by_line.append(Target(coupling, zoe, zoo, split(k, 1 / (halves * main), 1 / impedance) if k < 1 else None))
    return tuple(by_line)
