"""The solid model as STEP, in mm. Its materials and its ports are in a JSON file beside it."""

import json
import math
import operator
import re
from collections.abc import Sequence
from functools import partial

import numpy as np

from synth.core.pool import on_all_cores
from synth.core.process_settings import SETTINGS_LOCK
from synth.formats.solid.bodies import Body, LumpedPort, WavePort
from synth.formats.solid.model import permittivity, solid_model
from synth.formats.text import ascii_line
from synth.formats.touchstone import port_names
from synth.synthesis.design import BuiltDesign
from synth.version import __version__

_SWEEP_POINTS = 9  # at which a material is tabulated
# Its time is fixed, so that the same design gives the same bytes.
_FILE = """ISO-10303-21;
HEADER;
FILE_DESCRIPTION(('{title}'),'2;1');
FILE_NAME('{title}','2000-01-01T00:00:00',(''),(''),'Open CASCADE','synth-coupler {version}','');
FILE_SCHEMA(('AUTOMOTIVE_DESIGN {{ 1 0 10303 214 1 1 1 1 }}'));
ENDSEC;
DATA;
{data}ENDSEC;
END-ISO-10303-21;
"""


def render(design: BuiltDesign) -> bytes:
    """Return the STEP file, with a part for each solid and each port's face."""
    model = solid_model(design)
    with SETTINGS_LOCK:
        from synth.formats.solid.brep import Builder, as_step, sheet_face

    # What stands on the board is built apart, so that its outlines cost no via its roundness.
    standing = [body for body in model.bodies if all(prism.bottom >= model.heights.top for prism in body.prisms)]
    builders = Builder([body for body in model.bodies if body not in standing]), Builder(standing)
    jobs = [partial(builder.step_files, body) for builder in builders for body in builder.bodies]
    files = [file for of_body in on_all_cores(operator.call, jobs) for file in of_body]
    for port in model.ports:
        files += zip(_sheet_names(port), map(as_step, map(sheet_face, port.sheets)), strict=True)
    return _joined(files, design.spec.name).encode("ascii")


def _joined(files: Sequence[tuple[str, str]], title: str) -> str:
    """Join STEP files of one part each, and name the parts.

    Netgen would write all the shapes as one part, and many readers show only the names of parts.
    """
    title = re.sub(r"[^\w .+-]", "_", ascii_line(title))[:60]
    sections, count = [], 0
    for name, text in files:
        data = text.partition("\nDATA;\n")[2].rpartition("ENDSEC;")[0]
        data = re.sub(r"'Open CASCADE STEP translator [^']*'", f"'{name}'", data)
        data = re.sub(r"(MANIFOLD_SOLID_BREP|SHELL_BASED_SURFACE_MODEL)\(''", rf"\1('{name}'", data)
        pieces = re.split(r"(?<=#)(\d+)", data)
        numbers = [int(number) + count for number in pieces[1::2]]
        pieces[1::2], count = map(str, numbers), max(numbers)
        sections.append("".join(pieces))
    return _FILE.format(title=title, version=__version__, data="".join(sections))


def _sheet_names(port: WavePort | LumpedPort) -> list[str]:
    return [f"port{port.number}{letter}" for letter in ("ab" if len(port.sheets) > 1 else [""])]


def companions(design: BuiltDesign, stem: str) -> dict[str, bytes]:
    """Return the file that says what each solid is made of, and how to set up each port."""
    model, roles = solid_model(design), list(port_names(design))
    setup = {
        "name": design.spec.name,
        "units": "mm",
        "background": "air",
        "band_hz": design.spec.band,
        "reference_planes": design.prediction.reference_planes,
        "ports": [
            {"number": port.number, "role": role, **_port(port)} for port, role in zip(model.ports, roles, strict=True)
        ],
        "solids": {body.name: _material(design, body) for body in model.bodies},
    }
    text = json.dumps(json.loads(json.dumps(setup), parse_float=lambda digits: float(f"{float(digits):.9g}")), indent=2)
    one_line_lists = re.sub(r"\[\n[-+\d.e,\s]+\]", lambda numbers: json.dumps(json.loads(numbers[0])), text)
    return {f"{stem}.step.json": f"{one_line_lists}\n".encode("ascii")}


def _port(port: WavePort | LumpedPort) -> dict[str, object]:
    faces = [
        {"name": name, "centre": sheet.centre, "corners": (sheet.low, sheet.high), "voltage_line": sheet.voltage_line}
        for name, sheet in zip(_sheet_names(port), port.sheets, strict=True)
    ]
    if isinstance(port, LumpedPort):
        chip = {"ohm": len(faces) * port.impedance, "series_h": port.inductance, "parallel_f": port.capacitance}
        return {"kind": "lumped", "impedance_ohm": port.impedance, "faces": faces, "each_face": chip}
    return {
        "kind": "wave",
        "impedance_ohm": port.impedance,
        "faces": faces,
        "outward": port.outward,
        "deembed": port.deembed,
        "renormalise": not port.goes_on,
    }


def _material(design: BuiltDesign, body: Body) -> dict[str, object]:
    stack, material = design.board.buildup.stack, body.material
    if material == "copper" and stack.copper and math.isfinite(stack.conductivity):
        return {"material": material, "conductivity_s_per_m": stack.conductivity, "roughness_rms": stack.roughness}
    if isinstance(material, str):
        return {"material": "perfect conductor"}
    values: dict[str, object] = {
        "material": material.material,
        "er": material.er,
        "er_in_plane": material.er_in_plane,
        "loss_tangent": material.loss_tangent,
    }
    if material.dispersion:
        swept = design.prediction.swept.frequencies
        frequencies = np.geomspace(swept[0], swept[-1], _SWEEP_POINTS)
        in_plane, er, tangent = permittivity(material, frequencies).round(6).T.tolist()
        curve = {"hz": frequencies.round().tolist(), "er": er, "er_in_plane": in_plane, "loss_tangent": tangent}
        values |= {"at_hz": material.dispersion.frequency, "by_frequency": curve}
    return values
