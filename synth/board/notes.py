"""What stands at the ports of a board that has no connectors."""

from collections.abc import Sequence

from synth.board.model import Termination
from synth.board.sizes import Sizing


def launch_notes(sizing: Sizing, resistors: Sequence[Termination]) -> list[str]:
    """Sentences for the summary."""
    notes = [
        "The lines run to the board's edge, for tab connectors. A pocket in the top face bares each line for its tab."
    ] * (sizing.options.launch == "edge")
    if resistors:
        ports = f"port{'s' * (len(resistors) > 1)} {' and '.join(str(one.port) for one in resistors)}"
        sizes = " or ".join(dict.fromkeys(one.chip.name for one in resistors))
        notes.append(
            f"A via and a resistor of size {sizes} terminate {ports}. That load was not simulated, and "
            "directivity is no better than its return loss."
        )
    return notes
