"""The stacks that a spec lists, in order of yield and then of size."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from synth.spec.model import Candidate


@dataclass(frozen=True)
class Ranked:
    """One candidate with its figures or, if it is refused, with the reason in their place."""

    candidate: Candidate
    passed: float = 0.0  # the yield
    size: tuple[float, float] = (0.0, 0.0)  # mm, of the outline
    in_full: bool = False  # or else it was only screened
    refusal: str | None = None

    @property
    def area(self) -> float:
        """In mm²."""
        return self.size[0] * self.size[1]

    def ties(self, other: "Ranked") -> bool:
        """Whether two yields are within the standard error of their difference."""
        variance = sum(each.passed * (1 - each.passed) / each.candidate.spec.boards for each in (self, other))
        return abs(self.passed - other.passed) <= math.sqrt(variance)

    def beats(self, other: "Ranked") -> bool:
        """By its yield, or in a tie by its size."""
        return self.area < other.area if self.ties(other) else self.passed > other.passed


def ranked(entries: Iterable[Ranked]) -> list[Ranked]:
    """The best first, and the refused last. Each place goes to the smallest that ties with the highest yield left."""
    given, order = list(entries), []
    left = [each for each in given if not each.refusal]
    while left:
        highest = max(left, key=lambda each: each.passed)
        order.append(min(filter(highest.ties, left), key=lambda each: (each.area, -each.passed)))
        left = [each for each in left if each is not order[-1]]
    return order + [each for each in given if each.refusal]
