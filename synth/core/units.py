"""A number and its unit, as people type them.

Conversion is in decimal, so `250 mil`, `0.25 in` and `6.35 mm` are the very same float.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Context, Decimal

MM_PER_MIL = 0.0254
OUNCE = 0.035  # mm: the nominal thickness of 1 oz/ft² copper

_EXACT = Context(prec=60, traps=[])


class BadValue(Exception):
    """One value is wrong. The message is the cause alone."""


@dataclass(frozen=True, eq=False)
class Kind:
    """A kind of quantity, and the size of each of its units, by case-folded spelling."""

    noun: str
    unit: str  # of the result, for messages
    hint: str
    sizes: Mapping[str, Decimal]


def _sizes(table: Mapping[str, str]) -> dict[str, Decimal]:
    return {spelling.casefold(): Decimal(size) for size, names in table.items() for spelling in names.split()}


_LENGTHS = {
    "1": "mm millimeter millimeters millimetre millimetres",
    "1e-3": "um µm micron microns micrometer micrometers micrometre micrometres",
    "1e-6": "nm",
    "10": "cm",
    "1000": "m",
    str(MM_PER_MIL): "mil mils thou",
    "25.4": 'in inch inches "',
    "25.4e-6": "uin µin microinch microinches",
}
_OUNCES = {str(OUNCE): "oz ounce ounces oz/ft2 oz/ft² oz/ft^2 oz/sqft"}

LENGTH = Kind("a length", "mm", "mm, um, mil or in", _sizes(_LENGTHS))
FOIL = Kind("a copper weight", "mm", "um, mm, mil or oz", _sizes(_LENGTHS | _OUNCES))
FREQUENCY = Kind(
    "a frequency",
    "Hz",
    "Hz, kHz, MHz or GHz",
    _sizes({"1": "Hz hertz", "1e3": "kHz kilohertz", "1e6": "MHz megahertz", "1e9": "GHz gigahertz", "1e12": "THz"}),
)
IMPEDANCE = Kind("an impedance", "ohm", "ohm", _sizes({"1": "ohm ohms Ω R"}))
DECIBELS = Kind("a ratio in dB", "dB", "dB", _sizes({"1": "dB dBc decibel decibels"}))
SHARE = Kind("a percentage", "%", "%", _sizes({"0.01": "% percent"}))
CONDUCTIVITY = Kind("a conductivity", "S/m", "S/m or MS/m", _sizes({"1": "S/m", "1e6": "MS/m"}))
TEMPERATURE = Kind("a temperature", "°C", "°C", _sizes({"1": "C °C ºC ℃ degC celsius"}))
POWER = Kind(
    "a power",
    "W",
    "mW, W, kW or dBm",
    _sizes({"1e-3": "mW milliwatt milliwatts", "1": "W watt watts", "1e3": "kW kilowatt kilowatts"}),
)
VOLTAGE = Kind("a voltage", "V", "V or kV", _sizes({"1": "V Vrms volt volts", "1e3": "kV kVrms"}))
NUMBER = Kind("a plain number", "", "no unit", {})
_KINDS = (LENGTH, FOIL, FREQUENCY, IMPEDANCE, DECIBELS, SHARE, CONDUCTIVITY, TEMPERATURE, POWER, VOLTAGE)

_PLAIN = str.maketrans(
    {
        **{chr(0xFEE0 + code): chr(code) for code in range(0x21, 0x7F)},  # full-width forms
        **dict.fromkeys("−–—‐‑‒", "-"),
        **dict.fromkeys("″”“", '"'),
        **dict.fromkeys("′’‘", "'"),
        **{"½": " 1/2", "¼": " 1/4", "¾": " 3/4", "⅛": " 1/8", "…": "..", "〜": "~", "、": ","},
    }
)
_GROUPED = r"[1-9]\d{0,2}(?P<mark>[,' ])\d{3}(?:(?P=mark)\d{3})+(?:\.\d+)?|[1-9]\d{0,2},\d{3}\.\d+"
_QUANTITY = re.compile(
    rf"""(?P<sign>[-+±]?)\ ?
    (?: (?:(?P<whole>\d+)\ )? (?P<over>\d+)/(?P<under>0*[1-9]\d*)
      | (?: (?P<grouped>{_GROUPED})
          | (?P<digits>\d+(?:_\d+)*(?:[.,]\d*)?|\.\d+) )
        (?:(?:e|\ ?[x×*]\ ?10\^)(?P<exponent>[-+]?\d+))? )
    \ ?(?P<unit>[^\d\s.,+-].*)?""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)


@dataclass(frozen=True)
class Quantity:
    """A number and a unit, not yet checked against any key."""

    number: Decimal
    unit: str  # as typed; empty for a bare number
    either_way: bool = False  # typed with ±
    thousands: Decimal | None = None  # the other reading of `1,700`

    def size(self, kind: Kind) -> Decimal:
        """Return the size of the typed unit, as a multiple of the kind's unit."""
        spelling = self.unit.casefold().replace(" ", "").removesuffix(".").replace("''", '"')
        if not spelling:
            return Decimal(1)
        if spelling in kind.sizes:
            return kind.sizes[spelling]
        if other_kind := next((other_kind for other_kind in _KINDS if spelling in other_kind.sizes), None):
            raise BadValue(f"`{self.unit}` is the unit of {other_kind.noun}, but this key takes {kind.hint}")
        raise BadValue(f"`{self.unit}` is not a unit that is known here; this key takes {kind.hint}")

    def value(self, kind: Kind, grouped: bool = False) -> float:
        """Return the value in the kind's unit. With `grouped`, a doubtful comma marks thousands."""
        number = self.thousands if grouped and self.thousands else self.number
        return float(_EXACT.multiply(number, self.size(kind)))


def normalise_text(text: str) -> str:
    """Replace typographic signs by the keyboard's, collapse spaces, and strip enclosing quotes."""
    text = " ".join(text.translate(_PLAIN).replace("+/-", "±").replace("+-", "±").split())
    return text[1:-1].strip() if len(text) > 1 and text[0] == text[-1] and text[0] in "\"'" else text


def quantity(typed: str) -> Quantity:
    """Split text into its number and its unit."""
    text = normalise_text(typed)
    word = text.casefold().lstrip("+-.").partition(" ")[0]
    if word in ("true", "false", "yes", "no", "on", "off"):
        raise BadValue(f"`{text}` is a boolean, but this key takes a number")
    if word in ("nan", "inf", "infinity", "∞"):
        raise BadValue(f"`{text}` is not a finite number")
    match = _QUANTITY.fullmatch(text)
    if not match or re.search(r"\d", re.sub(r"(?i)ft\^?2$", "", match["unit"] or "")):
        raise BadValue(f"`{text}` is not one number")
    sign, unit = "-" if match["sign"] == "-" else "", match["unit"] or ""
    if match["over"]:
        # Anywhere else, `20/30` is more likely two values.
        if not re.match(r"""(?i)oz|ounce|in|"|''""", unit):
            raise BadValue(f"`{text}` is not one number; fractions are read only with oz and inches")
        fraction = _EXACT.divide(Decimal(sign + match["over"]), Decimal(match["under"]))
        return Quantity(_EXACT.add(Decimal(sign + (match["whole"] or "0")), fraction), unit, match["sign"] == "±")
    digits = re.sub("[,' ]", "", match["grouped"]) if match["grouped"] else match["digits"].replace("_", "")
    power = f"e{max(-9999, min(int(match['exponent'] or 0), 9999))}"
    doubtful = re.fullmatch(r"[1-9]\d{0,2},\d{3}", digits)
    thousands = Decimal(sign + digits.replace(",", "") + power) if doubtful else None
    return Quantity(Decimal(sign + digits.replace(",", ".") + power), unit, match["sign"] == "±", thousands)


def format_quantity(value: float, kind: Kind) -> str:
    """Format a value with a unit that suits its size."""
    if kind is FREQUENCY:
        size, unit = next((s for s in ((1e9, "GHz"), (1e6, "MHz"), (1e3, "kHz")) if abs(value) >= s[0]), (1.0, "Hz"))
        return f"{value / size:.10g} {unit}"
    return f"{100 * value:.4g} %" if kind is SHARE else f"{value:.7g} {kind.unit}".strip()


def format_watts(value: float | None, exact: bool = False) -> str:
    """Format a power. Unless it is `exact`, round it down to two figures, which is more than an estimate deserves."""
    if value is None:
        return "none"
    if not value:
        return "0 W"
    if not exact:
        step = 10.0 ** (math.floor(math.log10(value)) - 1)
        value = math.floor(value / step + 1e-9) * step
    size, unit = next((s for s in ((1e6, "MW"), (1e3, "kW"), (1, "W")) if value >= s[0]), (1e-3, "mW"))
    return f"{value / size:.6g} {unit}"
