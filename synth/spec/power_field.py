"""A power, as it is typed and as it is shown."""

from dataclasses import dataclass, replace
from decimal import Decimal

from synth.core.units import POWER, Kind, Quantity, Refusal
from synth.spec.fields import Number

_LEVELS = {"dbm": -30.0, "dbmw": -30.0, "dbw": 0.0}  # each unit's zero, in dBW


@dataclass(frozen=True)
class Watts(Number):
    """In watts, or as a level. A bare number could be either, so it is refused."""

    kind: Kind = POWER
    low: float = 1e-6
    high: float = 1e6

    def checked(self, typed: Quantity) -> float:
        unit = typed.unit.replace(" ", "")
        if not unit:
            raise Refusal(f"{typed.number} has no unit; write `{typed.number} W` or `{typed.number} dBm`")
        if unit == "MW":
            raise Refusal("`MW` is megawatts, which no board carries; write `mW` for milliwatts")
        if (zero := _LEVELS.get(unit.casefold())) is not None:
            level = min(max(float(typed.number) + zero, -300.0), 300.0)
            typed = replace(typed, number=Decimal(f"{10 ** (level / 10):.6g}"), unit="W", thousands=None)
        return super().checked(typed)
