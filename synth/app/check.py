"""The 3D check of a design, as its user gets it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from synth.analysis.verification import verify_in_3d
from synth.core.errors import SpecError
from synth.core.network import Network
from synth.formats.tables.check_3d import verification
from synth.solvers.figures import Roles
from synth.solvers.volume import require_ngsolve
from synth.solvers.volume.accuracy import LEVELS
from synth.synthesis.design import BuiltDesign


@dataclass(frozen=True, eq=False, repr=False)
class Check3D:
    """The prediction beside the 3D solution, both without loss, at the band's edges and centre.

    A taper has them at all the band's frequencies.
    """

    accuracy: str
    predicted: Network
    solved: Network
    coupling_difference_db: float  # the most, in size, at any of those frequencies
    leak_difference: float  # likewise: the difference of the isolated waves, over the coupled wave
    text: str  # what the command prints

    def __repr__(self) -> str:
        return self.text


def check_in_3d(design: BuiltDesign, accuracy: str | None, progress: Callable[[str], None]) -> Check3D:
    """Solve a board in 3D. With no `accuracy`, take the default for a model of this size."""
    if accuracy is not None and accuracy not in LEVELS:
        raise SpecError(f"accuracy: {accuracy!r} is none of {', '.join(LEVELS)}")
    require_ngsolve()
    board = replace(design.board, leads=design.solved_leads)
    comparison = verify_in_3d(
        design.layout, design.circuit.stack, board, design.prediction.lossless, accuracy, progress
    )
    roles = Roles.of(design.prediction.circuit.ports)
    return Check3D(
        accuracy=comparison.accuracy,
        predicted=comparison.predicted,
        solved=comparison.solved,
        coupling_difference_db=float(np.abs(comparison.coupling_difference(roles)).max()),
        leak_difference=float(np.abs(comparison.leak_difference(roles)).max()),
        text=verification(design, comparison),
    )
