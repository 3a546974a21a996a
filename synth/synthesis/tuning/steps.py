"""Counts a tuner's steps, and tells the user how far it has got."""

from collections.abc import Callable
from dataclasses import dataclass

from synth.core.diagnostics import Diagnostic, note


@dataclass
class Steps:
    """The steps of one tuning, over all its shapes and meshes."""

    progress: Callable[[str], None]
    count: int = 0

    def report(self, figures: str) -> None:
        """Count a step, and show the figures that the search now has."""
        self.count += 1
        self.progress(f"tuning, step {self.count}: {figures}")

    @property
    def ending(self) -> Diagnostic:
        """What to say of a design that still falls short after the last step."""
        return note("tuning-stopped", steps=self.count)
