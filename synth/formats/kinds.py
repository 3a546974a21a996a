"""The kinds of file that can be written, each with its writer."""

from __future__ import annotations

from collections.abc import Iterable
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from synth.core.process_settings import SETTINGS_LOCK

if TYPE_CHECKING:
    from synth.synthesis.design import Design

# Each extension's module under `synth.formats`. It has `render`, and may have `companions`, `warnings` and `notes`.
KINDS = {
    ".gds": "gds",
    ".dxf": "dxf",
    ".svg": "picture.review",
    ".png": "picture.review",
    ".json": "result.writer",
    ".csv": "tables.dimension_rows",
    ".s4p": "touchstone",
    ".s6p": "touchstone",
    ".cal": "calibration",
    ".h": "calibration",
    ".html": "report.page",
    ".kicad_pcb": "kicad.pcb",
    ".kicad_mod": "kicad.coupler_footprint",
    ".kicad_sym": "kicad.symbol",
    ".step": "solid.step",
    ".py": "solid.emerge",
    ".zip": "fab.package",
}
# What each is, for a list to choose from. The fab's files come first.
TITLES = {
    ".zip": "Fab package",
    ".html": "Report",
    ".kicad_pcb": "KiCad board",
    ".kicad_mod": "KiCad footprint",
    ".kicad_sym": "KiCad symbol",
    ".gds": "GDSII layout",
    ".dxf": "DXF layout",
    ".step": "Solid model",
    ".py": "EMerge script",
    **dict.fromkeys((".s4p", ".s6p"), "S-parameters"),
    **dict.fromkeys((".svg", ".png"), "Review sheet"),
    ".csv": "Dimension table",
    ".cal": "Calibration table",
    ".h": "Calibration header",
    ".json": "Whole result",
}
# The first line of a `.py` file of ours. No other program is ever overwritten.
SCRIPT_HEAD = "# Written by synth-coupler. Remove this line, and it will not overwrite this file.\n"
# These are written even where there can be no board, and may go to standard output.
TEXT = (".csv", ".s4p", ".s6p", ".cal", ".h", ".json")


def writer_for(suffix: str) -> ModuleType:
    """Import a kind's writer. Some load slow libraries, so none is imported before it is needed."""
    with SETTINGS_LOCK:
        return import_module(f"synth.formats.{KINDS[suffix]}")


def missing_extra(suffix: str) -> str | None:
    """Say how to install the optional library that a kind needs, if it cannot be imported."""
    if suffix != ".step":
        return None
    try:
        with SETTINGS_LOCK:
            import_module("netgen.occ")
    except (ImportError, OSError) as error:
        return (
            f"a STEP file needs Netgen's OpenCascade, which cannot be imported ({error}). "
            'Install it, from the project\'s folder, with: pip install ".[step]"'
        )
    return None


def name_warnings_for(design: Design, suffixes: Iterable[str]) -> list[str]:
    """Say what files of these kinds cannot hold of the design's name."""
    writers = {suffix: writer_for(suffix) for suffix in suffixes}
    return [
        text
        for suffix, writer in writers.items()
        if hasattr(writer, "warnings")
        for text in writer.warnings(design, suffix[1:])
    ]


def notes_for(design: Design, suffixes: Iterable[str]) -> list[str]:
    """Say what the user must know to use files of these kinds."""
    writers = (writer for writer in map(writer_for, suffixes) if hasattr(writer, "notes"))
    return list(dict.fromkeys(note for writer in writers for note in writer.notes(design)))
