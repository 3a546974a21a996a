"""Has KiCad 9 place footprints on new boards and route them, as a user would."""

import json
import re
import subprocess
from pathlib import Path

import shapely

from synth.app.files import write_files
from synth.formats.kinds import notes_for

RULES = {
    "minimum through hole": "m_MinThroughDrill",
    "minimum annular width": "m_ViasMinAnnularWidth",
    "copper to hole clearance": "m_HoleClearance",
    "hole to hole clearance": "m_HoleToHoleMin",
}


def library_table(kind, nickname, place):
    entry = f'(lib (name "{nickname}") (type "KiCad") (uri "${{KIPRJMOD}}/{place}") (options "") (descr ""))'
    return f"({kind}_lib_table {entry})"


def job_for(results, folder, name):
    """A new project's rules, but for what the notes say to lower."""
    design = results.built
    (folder / "my.pretty").mkdir(exist_ok=True)
    write_files(results, folder / "my.pretty" / f"{name}.kicad_mod")
    said = " ".join(notes_for(design, [".kicad_mod"]))
    left, bottom, right, top = shapely.total_bounds([trace.polygon for trace in design.layout.traces]).tolist()
    lines = shapely.union_all([trace.polygon for trace in design.layout.traces])
    over, lowest = (
        lines.representative_point(),
        min(shapely.get_coordinates(lines & shapely.box(-0.01, -99, 0.01, 99))[:, 1]),
    )
    spacing = design.spec.stack.spacing
    margin = 8 + 2 * spacing
    return {
        "footprint": str(folder / "my.pretty" / f"{name}.kicad_mod"),
        "board": str(folder / f"{name}.kicad_pcb"),
        "layers": int(re.search(r"needs (\d+) copper layers", said)[1]),
        "rules": {
            key: float(size[1]) for words, key in RULES.items() if (size := re.search(rf"{words} to (\S+)", said))
        },
        "ports": [(port.x, port.y, port.angle, port.width) for port in design.layout.ports],
        "bounds": [left - margin, bottom - margin, right + margin, top + margin],
        "probes": [(over.x, over.y), (0, lowest - spacing), (0, bottom - margin + 2)],
        "near": [(via.x, via.y) for via in design.layout.vias],
        "strays": [],
        "resistors": [],
        "turn": 90,
        "widened": False,
    }


def built(jobs, folder):
    """Each job, with what KiCad found on its board."""
    (folder / "fp-lib-table").write_text(library_table("fp", "synth-coupler", "my.pretty"))
    (folder / "jobs.json").write_text(json.dumps(list(jobs.values())))
    words = ["/usr/bin/python3", Path(__file__).with_name("kicad_user.py"), folder / "jobs.json"]
    run = subprocess.run(words, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return {kind: job | found for (kind, job), found in zip(jobs.items(), json.loads(run.stdout), strict=True)}
