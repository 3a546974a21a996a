"""A power rating that falls with temperature."""

import math
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Derating:
    """It allows `watts` up to the temperature `full`, and less in a straight line to nothing at `zero`, in °C."""

    watts: float
    full: float = math.inf
    zero: float = math.inf

    def at(self, celsius: float) -> float:
        """In watts."""
        return self.watts * (1.0 if celsius <= self.full else max(self.zero - celsius, 0.0) / (self.zero - self.full))

    def hottest(self, watts: float) -> float:
        """The highest temperature at which it allows so much; minus infinity if there is none."""
        if watts > self.watts:
            return -math.inf
        return self.zero - (self.zero - self.full) * watts / self.watts if math.isfinite(self.zero) else math.inf

    def scaled(self, factor: float) -> "Derating":
        """For a part that sees one `factor`-th of the power."""
        return replace(self, watts=float(self.watts * factor))
