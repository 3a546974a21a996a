"""What the fab drawing tells the assembler."""

from collections.abc import Iterator

from synth.design.result import Design
from synth.export import words
from synth.export.fab.parts import screw_for
from synth.hardware.connector import Connector


def assembly_notes(design: Design) -> list[str]:
    """Reflowed parts first, and then those that are fitted by hand."""
    board = design.board
    parts: dict[Connector, list[str]] = {}
    for at in board.launches:
        if at.connector and at.port:
            parts.setdefault(at.connector, []).append(at.reference)
    found = list(_resistors(design))
    for part, names in sorted(parts.items(), key=lambda entry: entry[0].mount != "surface"):
        found.append(f"{', '.join(names)}: {part.name}, on the top face. {' '.join(_steps(design, part))}")
    if optional := [at.reference for at in board.launches if at.connector and not at.port]:
        found.append(f"{optional[0]} to {optional[-1]}, on the coupon, are optional. Fit them like the input port's.")
    if parts:
        found.append("Leave no solder or flux in the gap round a pin's pad, on either face.")
    if board.pockets:
        found.append("Solder each edge connector's tab to the line in its pocket, and its body to both faces.")
    return found


def _resistors(design: Design) -> Iterator[str]:
    for port in dict.fromkeys(one.port for one in design.board.terminations):
        chip, *twin = (one for one in design.board.terminations if one.port == port)
        names, value = " and ".join(one.reference for one in (chip, *twin)), f"{chip.resistance:.4g} Ω"
        takes = f"two {value} resistors in parallel" if twin else f"one {value} resistor"
        yield f"{names}: port {port} takes {takes}, size {chip.chip.name}."


def _steps(design: Design, part: Connector) -> Iterator[str]:
    yield part.assembly or " ".join(_usual_steps(part))
    if part.standoff:
        yield f"Its dielectric must stand {words.with_unit(design.spec, part.standoff)} off the board."
    if part.screws:
        screw = screw_for(part, design.board.buildup.thickness)
        yield f"It takes {len(part.screws)} screws {screw}, with their nuts below. Tighten them before any soldering."
    if part.legs:
        yield "Its legs join the planes with no thermal relief, so preheat the board."


def _usual_steps(part: Connector) -> Iterator[str]:
    """For a part that comes with no instructions of its own."""
    if part.mount == "flange":
        yield "Screw it flat on the board, with no washer under it."
    elif part.lands or not part.hole:
        yield "Reflow it."
    if part.legs:
        yield "Solder its legs from below."
    if part.hole:
        yield "Solder its pin on the bottom pad, and trim it flush."
