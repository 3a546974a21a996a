"""What a user sees of one call of the command: its exit status, its files, and what is in them.

`scripts/record_release.py` stores this for a released commit, and the release test takes it again from today's code.
So it knows only the command, which every release has in `__main__`, and reads each file with another
program's reader.
"""

import contextlib
import csv
import io
import json
import re
import shutil
import zipfile

import klayout.db
import numpy as np
import skrf

from synth.__main__ import main

ROUND_LAYERS = (10, 11, 12, 13)  # of the GDS file: holes and antipads


def calls(release):
    """Each record's name, with the command's arguments."""
    rows = (line.split() for line in (release / "calls.txt").read_text().splitlines() if not line.startswith("#"))
    return {name: arguments for name, *arguments in rows}


def run(*arguments):
    """The exit status, and what went to standard output."""
    with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.redirect_stderr(io.StringIO()):
        return main(arguments), printed.getvalue()


def observe(release, arguments, folder):
    """Run a call in an empty folder. Every call is asked for the JSON result and the GDS file too."""
    shutil.copytree(release / "specs", folder, dirs_exist_ok=True)
    given = set(folder.iterdir())
    with contextlib.chdir(folder):
        status, _ = run(*arguments, "-o", "c.json", "-o", "c.gds")
    written = sorted(path for path in folder.rglob("*") if path.is_file() and path not in given)
    seen = {"status": status, "files": dict.fromkeys((path.relative_to(folder).as_posix() for path in written), True)}
    for path in written:
        if path.suffix in READERS:
            name, read = READERS[path.suffix]
            seen[name] = read(path)
    return seen


def interface():
    """The flags, the spec's keys with the words that each takes, and the laminates' names."""
    laminates = run("--laminates")[1].split("\n\n")[0].splitlines()[1:]
    return {
        "flags": sorted(set(re.findall(r"(?<![\w-])--?[a-z]+", run("--help")[1]))),
        "choices": sorted({word for each in re.findall(r"\{([\w,]+)\}", run("--help")[1]) for word in each.split(",")}),
        "keys": sorted(set(_keys(json.loads(run("--schema")[1]), ""))),
        "laminates": [row.split("  ")[0] for row in laminates],
    }


def _keys(schema, path):
    yield from (f"{path}={word}" for word in schema.get("enum", ()))
    for name, inner in schema.get("properties", {}).items():
        yield f"{path}.{name}"
        yield from _keys(inner, f"{path}.{name}")
    for inner in (*schema.get("anyOf", ()), *([schema["items"]] if "items" in schema else ())):
        yield from _keys(inner, path)


def _copper(path):
    """By GDS layer, in mm: each circle as x, y and diameter, and each other shape as its corners."""
    library = klayout.db.Layout()
    library.read(str(path))
    layers = {}
    for index in library.layer_indexes():
        number, shapes = library.get_info(index).layer, []
        for shape in library.top_cell().shapes(index).each():
            if shape.is_text():
                continue
            box = shape.dbbox()
            circle = [box.center().x, box.center().y, box.width()]
            corners = [(point.x, point.y) for point in shape.dpolygon.each_point_hull()]
            shapes.append(np.round(np.array(circle if number in ROUND_LAYERS else corners) / 1e3, 4).tolist())
        if shapes:
            layers[str(number)] = shapes
    return layers


def _members(path):
    with zipfile.ZipFile(path) as archive:
        return dict.fromkeys(archive.namelist(), True)


def _table(path):
    head, *rows = csv.reader(path.read_text().splitlines())
    return {"columns": dict.fromkeys(head, True), "rows": dict.fromkeys((row[0] for row in rows), True)}


def _touchstone(path):
    """The sweep, and the first column of S in the middle of it."""
    network = skrf.Network(str(path))
    column = network.s[len(network.f) // 2, :, 0]
    return {
        "frequencies": [network.f[0], network.f[-1], len(network.f)],
        "impedances": network.z0[0].real.tolist(),
        "waves": np.column_stack([column.real, column.imag]).tolist(),
    }


READERS = {
    ".json": ("result", lambda path: json.loads(path.read_text())),
    ".gds": ("copper", _copper),
    ".zip": ("zip", _members),
    ".csv": ("table", _table),
    ".s4p": ("touchstone", _touchstone),
    ".s6p": ("touchstone", _touchstone),
}
