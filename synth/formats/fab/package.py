"""The fab package: a zip that can be sent as it is."""

import io
import zipfile

from synth.formats import calibration
from synth.formats.fab.artwork import images
from synth.formats.fab.drawing import drawing
from synth.formats.fab.excellon import drill_files
from synth.formats.fab.job import job
from synth.formats.fab.lettering import legend_warnings
from synth.formats.fab.netlist import netlist
from synth.formats.fab.parts_list import parts_list, placements
from synth.formats.kicad import coupler_footprint, symbol
from synth.formats.picture.typeface import drawable
from synth.formats.tables import dimension_rows
from synth.formats.text import name_warnings
from synth.spec.rewrite import self_contained_text
from synth.synthesis.design import BuiltDesign

_EPOCH = (1980, 1, 1, 0, 0, 0)  # the earliest that a zip can hold


def contents(design: BuiltDesign) -> dict[str, bytes]:
    """Return the files by name. The names are fixed: none comes from the spec."""
    files = [*images(design), *drill_files(design)]
    members = {file.name: file.data for file in files}
    members["coupler.gbrjob"] = job(design, files)
    lists = {
        "coupler.d356": netlist(design),
        "parts.csv": parts_list(design.board),
        "placements.csv": placements(design.board),
    }
    members |= {name: data for name, data in lists.items() if data}
    members["drawing.pdf"] = drawing(design, files)
    members["dimensions.csv"] = dimension_rows.render(design)
    if coupler_footprint.is_wanted(design):
        members["coupler.kicad_mod"] = coupler_footprint.render(design)
        members["coupler.kicad_sym"] = symbol.render(design)
    if design.spec.length or design.spec.reversed_lines:
        members["calibration.csv"] = calibration.render(design, "cal")
    if design.spec.origin.text:  # a Spec put together in Python has none
        members["spec.yaml"] = self_contained_text(design.spec).encode("utf-8", "replace")
    return members


def warnings(design: BuiltDesign, _kind: str) -> list[str]:
    """Warn of what the fonts lack of the name. The Gerber attributes and the job file keep all of it."""
    name = design.spec.name
    on_drawing = name_warnings(name, drawable, "The zip's drawing", "spells that in ASCII")
    return [*legend_warnings(name, "The zip's legend"), *on_drawing]


def render(design: BuiltDesign) -> bytes:
    """Return the zip, the same on every run."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, data in contents(design).items():
            entry = zipfile.ZipInfo(name, _EPOCH)
            entry.create_system, entry.external_attr = 3, 0o100644 << 16  # the same on every system
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return stream.getvalue()
