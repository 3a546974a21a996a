"""A coaxial connector. Most stand on the board's top face, with their pin down a plated hole.

         │ ▒▒│ │▒▒ │      pin and bore, with the dielectric between them
    ═════╧═══╡ ╞═══╧═════ the connector's reference plane: the face of its dielectric
      ║      │ │      ║   standoff: air, out to the legs
    ══╬═══  ═╡ ╞═  ═══╬══ the board's top face

Lengths are in mm, and sizes of round things are diameters. Places are about the pin, with the line leaving along +x.
An edge connector's plane is the board's edge, and its places are about the point at which its pin crosses that.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from synth.core.constants import C0, ETA0

Mount = Literal["through-hole", "surface", "flange"]
Place = tuple[float, float]
Land = tuple[float, float, float, float]  # x and y of its centre, and its size along each
# An SMA's ratings, second hand: W at 1 GHz and 25 °C, and V RMS. Other parts' are scaled from its pin and its gap.
_SMA_POWER, _SMA_VOLTAGE, _SMA_PIN, _SMA_BORE = 300.0, 335.0, 1.27, 4.1
_FULL, _ZERO = 25.0, 165.0  # °C: where its power starts to fall, and where none is left; unconfirmed
_PTFE = 2.05  # εr of the connector on a bare pad
PIN_PLAY = 0.15  # from a pin to its finished hole, on the diameter: more than any listed fab's holes fall short by


@dataclass(frozen=True)
class Derating:
    """A rating of `watts` up to the temperature `full`, which falls in a straight line to nothing at `zero`, in °C."""

    watts: float
    full: float = math.inf
    zero: float = math.inf

    def at(self, celsius: float) -> float:
        """Return the power in watts that is allowed at a temperature."""
        if celsius <= self.full:
            return float(self.watts)
        return self.watts * (max(self.zero - celsius, 0.0) / (self.zero - self.full))

    def scaled(self, factor: float) -> "Derating":
        """Refer the rating to an input of which the part sees one `factor`-th."""
        return replace(self, watts=float(self.watts * factor))


def reflection_of(swr: float) -> float:
    """Return the size of the reflection of a load with this standing wave ratio, which may be infinite."""
    return 1 - 2 / (swr + 1)


class Stress(NamedTuple):
    """What a port's connector must carry."""

    watts: float  # at the board's input, while the power is on
    crest: float  # of the port's standing wave, for a wave of 1 at the input
    duty: float
    frequency: float
    celsius: float


class Tab(NamedTuple):
    """The round end of an edge connector's pin, which lies on a pad on the top face."""

    diameter: float
    length: float
    pad_start: float  # from the board's edge
    pad_end: float


def air_impedance(pin: float, bore: float) -> float:
    """Return the impedance of a coaxial line with no dielectric."""
    return ETA0 * math.log(bore / pin) / math.tau


@dataclass(frozen=True)
class Connector:
    """One part, from the table or by the user's own dimensions."""

    name: str
    kind: str  # its interface, such as SMA
    mount: Mount | Literal["edge"]
    pin: float
    bore: float
    pad: float  # the least that its pin needs on the top face
    body: Place  # its size along x and along y, seen from above; of an edge connector, as far as it covers the board
    hole: float = 0.0  # the finished hole that its pin needs; 0 where the pin ends on the pad
    impedance: float = 50.0
    standoff: float = 0.0
    thickest: float = math.inf  # board that its pin and its legs pass through
    legs: tuple[Place, ...] = ()  # soldered into plated holes
    leg_hole: float = 0.0  # finished
    screws: tuple[Place, ...] = ()  # through unplated holes
    screw_hole: float = 0.0
    lands: tuple[Land, ...] = ()  # of the top plane, to which its body is soldered
    top: float = math.inf  # Hz, the highest that it is rated for
    maker: str = ""
    source: str = ""
    confirmed: bool = False  # whether its figures are from the maker's own drawing
    number: str = ""  # the maker's; none for a part that is bought by its dimensions
    assembly: str = ""  # what the assembler must do for it to be as it is modelled
    max_power: float | None = None  # W, matched, at 1 GHz and 25 °C; None for what is usual with its pin
    max_voltage: float | None = None  # V RMS; None for what is usual with its pin and its bore
    tab: Tab | None = None  # of an edge connector, whose `lands` are on both faces
    thinnest: float = 0.0  # board that an edge connector's legs hold

    def rating(self, frequency: float) -> Derating:
        """Return the rated average power into a matched load. Loss, and so heat, goes as the root of the frequency."""
        power = self.max_power or _SMA_POWER * (self.tab.diameter if self.tab else self.pin) / _SMA_PIN
        return Derating(power * math.sqrt(1e9 / frequency), _FULL, _ZERO)

    def heat_limit(self, frequency: float, crest: float, duty: float) -> Derating:
        """Return the input power at which it overheats, where its standing wave's crest is `crest` times the input."""
        return self.rating(frequency).scaled(1 / (crest**2 * duty))

    def voltage_limit(self, crest: float) -> Derating:
        """Return the input power at which that crest reaches its working voltage."""
        return Derating((self.voltage / crest) ** 2 / self.impedance)

    def carries(self, stress: Stress) -> float:
        """Return the input power at which it meets the lower of its two limits."""
        limits = self.heat_limit(stress.frequency, stress.crest, stress.duty), self.voltage_limit(stress.crest)
        return min(limit.at(stress.celsius) for limit in limits)

    @property
    def voltage(self) -> float:
        """Its working voltage, RMS and at sea level."""
        return self.max_voltage or _SMA_VOLTAGE * (self.bore - self.pin) / (_SMA_BORE - _SMA_PIN)

    @property
    def needs_filled_via(self) -> bool:
        """Whether its pin ends on the pad, so that the via under it must be filled and capped."""
        return not (self.hole or self.tab)

    @property
    def er(self) -> float:
        """The εr with which this pin and bore have the stated impedance: Z = η0·ln(bore/pin)/(2π√εr)."""
        return (air_impedance(self.pin, self.bore) / self.impedance) ** 2

    @property
    def modelled_length(self) -> float:
        """Its coaxial line's length in a 3D model, in which the TE11 mode dies before it reaches the port."""
        return 1.25 * self.bore

    @property
    def cutoff(self) -> float:
        """The bore's TE11 cut-off in Hz, where a wavelength is about the mean of the two circumferences."""
        return 2 * C0 / (math.pi * (self.pin + self.bore) * math.sqrt(self.er))

    @property
    def skirt(self) -> float:
        """The diameter of the air under the body, where it stands off the board: as far as the legs."""
        nearest = min((2 * math.hypot(*leg) - self.leg_hole for leg in self.legs), default=self.bore)
        return max(nearest, self.bore)


def perfect_connector(impedance: float, drill: float, pad: float, antipad: float) -> Connector:
    """Return a PTFE line for a bare pad. Its pin is as thick as the hole, unless its bore would cover the antipad."""
    ratio = math.exp(math.tau * impedance * math.sqrt(_PTFE) / ETA0)  # bore over pin: Z = η0·ln(ratio)/(2π√εr)
    bore = max(drill * ratio, antipad)
    return Connector("perfect", "", "flange", bore / ratio, bore, pad, (bore, bore), impedance=impedance)


def describe(part: Connector, length: Callable[[float], str] = "{:g} mm".format) -> str:
    """List a connector's figures, parted by commas. `length` formats a length with its unit."""
    mount = {"surface": "surface-mount", "edge": "end-launch"}.get(part.mount, part.mount)
    reach = math.inf if part.tab else part.thickest
    entries = [
        f"{part.kind} {mount} jack, {part.impedance:.4g} ohm, up to {part.top / 1e9:.3g} GHz",
        f"pin {length(part.pin)}" + (f" by {length(reach)} long" if math.isfinite(reach) else ""),
        f"bore {length(part.bore)} (er {part.er:.2f})",
        f"body {length(part.body[0])} by {length(part.body[1])}",
    ]
    if tab := part.tab:
        entries.append(f"its end {length(tab.diameter)} by {length(tab.length)} long")
        boards = f"{length(part.thinnest)} to" if part.thinnest else "up to"
        entries.append(f"for boards of {boards} {length(part.thickest)}")
    if part.standoff:
        entries.append(f"standoff {length(part.standoff)}")
    entries.append(f"pad {length(part.pad)} " + (f"on a hole of {length(part.hole)}" if part.hole else "under the pin"))
    for name, places, hole in (("legs", part.legs, part.leg_hole), ("screws", part.screws, part.screw_hole)):
        if places:
            spacing = length(math.dist(places[0], places[1]))
            pattern = f"{spacing} apart" if len(places) == 2 else f"on a square of {spacing}"
            entries.append(f"{len(places)} {name} {pattern} in holes of {length(hole)}")
    return ", ".join(entries)
