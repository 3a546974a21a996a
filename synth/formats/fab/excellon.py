"""The drill files, in the XNC subset of Excellon with X2's attributes as comments."""

from collections.abc import Sequence
from typing import NamedTuple

from synth.catalog.fabs import Fab
from synth.formats.fab.gerber import SOFTWARE, File
from synth.geometry.board.board import Board
from synth.geometry.board.filled_vias import filled_vias
from synth.geometry.layout import Point
from synth.geometry.via import Via
from synth.synthesis.design import BuiltDesign

PIN, LEG, SCREW, FILLED = "connector pin", "connector leg", "connector screw", "filled via"


class Tool(NamedTuple):
    """The holes of one size and purpose. Tools are numbered through both files."""

    number: int
    diameter: float  # of the wall, as drilled
    size: float  # in the drill file
    use: str
    plated: bool
    places: list[Point]


def tools(board: Board, fab: Fab) -> list[Tool]:
    """List the tools. Tuning vias, filled vias and the holes for pins and legs each have their own."""
    filled = filled_vias(board)
    pinned = [launch for launch in board.launches if launch.pinned]
    signal = [Via(launch.x, launch.y, launch.drill) for launch in board.launches if not launch.pinned]
    uses: dict[str, Sequence[Via]] = {
        "tuning via": board.tuning_vias,
        "ground via": [via for via in board.plain_vias if via not in filled],
        "signal via": [via for via in signal if via not in filled],
        FILLED: list(filled),
        PIN: [Via(launch.x, launch.y, launch.drill) for launch in pinned],
        LEG: board.legs,
        "mounting hole": [Via(hole.x, hole.y, hole.diameter) for hole in board.holes],
        SCREW: [Via(hole.x, hole.y, hole.diameter) for hole in board.screws],
    }
    drill_tools: list[Tool] = []
    for use, holes in uses.items():
        plated = use not in ("mounting hole", SCREW)
        for drill in sorted({round(hole.drill, 4) for hole in holes}):
            places = sorted((hole.x, hole.y) for hole in holes if round(hole.drill, 4) == drill)
            size = fab.ordered(drill) if plated else drill
            if use in (PIN, LEG):  # always a finished size, since a part must go in
                size = round(drill - fab.pin_oversize, 6)
            drill_tools.append(Tool(len(drill_tools) + 1, drill, size, use, plated, places))
    return drill_tools


def size_word(fab: Fab) -> str:
    """Say how the fab reads a plated hole's size in the drill file."""
    return "finished" if fab.oversize else "drilled"


def drill_files(design: BuiltDesign) -> list[File]:
    """Return a file for the plated holes and one for the unplated, unless it would be empty."""
    files = []
    for plated, kind, code in ((True, "Plated", "PTH"), (False, "NonPlated", "NPTH")):
        file_tools = [tool for tool in tools(design.board, design.spec.fab) if tool.plated == plated]
        if not file_tools:
            continue
        function = f"{kind},1,{len(design.board.buildup.copper)},{code}"
        lines = ["M48", f"; #@! TF.GenerationSoftware,{','.join(SOFTWARE)}", f"; #@! TF.FileFunction,{function}"]
        # The second form is the one that readers without X2 know.
        lines += [";TYPE=PLATED" if plated else ";TYPE=NON_PLATED", "METRIC"]
        for tool in file_tools:
            use = "ComponentDrill" if tool.use in (PIN, LEG) else "ViaDrill" if plated else "MechanicalDrill"
            lines += [f"; #@! TA.AperFunction,{kind},{code},{use}", f"T{tool.number:02}C{tool.size:.4f}"]
        lines += ["%", "G05"]
        for tool in file_tools:
            lines += [f"T{tool.number:02}", *(f"X{x:z.4f}Y{y:z.4f}" for x, y in tool.places)]
        meaning = f"plated holes, at {size_word(design.spec.fab)} size" if plated else "unplated holes"
        if size_word(design.spec.fab) == "drilled" and any(tool.use in (PIN, LEG) for tool in file_tools):
            meaning = "plated holes: vias drilled, pins and legs finished"
        files.append(File(f"coupler-{code}.drl", function, meaning, "\n".join([*lines, "M30", ""]).encode("ascii")))
    return files
