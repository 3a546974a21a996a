"""A file, a text or a mapping to a checked `Spec`."""

import json
import os
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from synth.core.errors import SpecError
from synth.core.limits import MAX_BYTES
from synth.core.text import detect_encoding
from synth.geometry.options import LayoutOptions
from synth.spec import candidates, conflicts, defaults, tree
from synth.spec.directions import read_directions
from synth.spec.findings import Findings
from synth.spec.keys import SPEC
from synth.spec.ports import read_connectors
from synth.spec.spec import Candidate, Origin, Require, Spec, Sweep
from synth.spec.stackup import board_file
from synth.spec.substrate import read_buildup

_STARTER = "`synth-coupler --starter` prints one to start from"

_AS_TYPED = ("name", "impedance", "geometry", "crossover", "ripple", "length", "size", "model", "temperature", "units")
_RESULT = re.compile(r'\s*\{\s*"format":\s*\d+,\s*"name":')  # how a JSON result begins

SpecLike = Spec | str | os.PathLike[str] | Mapping[str, Any]


def as_spec(given: SpecLike) -> Spec:
    """For a function that takes a spec: from a `Spec`, a file's path, a mapping or a spec's text."""
    if isinstance(given, Spec):
        return given
    if isinstance(given, str) and not os.path.exists(given) and ("\n" in given or ": " in given):
        return parse_spec(given)
    if isinstance(given, str | os.PathLike | Mapping):
        return load_spec(given)
    raise SpecError(f"a spec is a Spec, a file's path or a mapping of keys, and this is of type {type(given).__name__}")


def load_spec(path: str | os.PathLike[str] | Mapping[str, Any], encoding: str | None = None) -> Spec:
    """Read a YAML or JSON file. Raises SpecError, with a line for each fault.

    `encoding` names the code page of a file that is in neither Unicode nor cp1252.
    """
    if isinstance(path, Mapping):
        return parse_spec(path)
    file = os.fspath(path)
    try:
        with open(file, "rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = "it is a folder" if os.path.isdir(file) else getattr(error, "strerror", None) or str(error)
        raise SpecError(f"{file}: cannot be read: {cause}") from None
    return parse_spec(data, file, encoding)


def parse_spec(
    source: str | bytes | Mapping[str, Any] | os.PathLike[str], file: str = "<spec>", encoding: str | None = None
) -> Spec:
    """Read a spec's text, its bytes, a mapping of the same keys, or a `Path`. `file` is its name in messages."""
    if isinstance(source, os.PathLike):
        return load_spec(source, encoding)
    return _parsed(source, Findings(file, SPEC.homes()), encoding)


def read_again(source: str | Mapping[str, Any], origin: Origin) -> Spec:
    """The same or a changed spec. A KiCad board that it has read is not opened again, since that may have gone."""
    return _parsed(
        source, Findings(origin.file, SPEC.homes(), stackups=dict(origin.stackups), model=origin.model), None
    )


def _parsed(source: object, found: Findings, encoding: str | None) -> Spec:
    try:
        root = _structure(source, encoding, found)
    except tree.Unreadable as failure:
        found.fault("", str(failure), failure.line)
        raise found.error() from None
    trees = candidates.expanded(root, found)
    if found.faults:
        raise found.error()
    return _with_candidates(trees, found) if trees else _read(root, found)


def _with_candidates(trees: list[tuple[tree.Pairs, str]], whole: Findings) -> Spec:
    """Each stack's spec keeps the file's line numbers, and has a text of its own that names that stack alone."""
    listed: dict[Spec, Candidate] = {}
    for root, stackup in trees:
        found = Findings(whole.file, whole.homes, stackups=dict(whole.stackups), model=whole.model)
        found.text, found.code_page = _as_json(root), whole.code_page
        try:
            spec = _read(root, found)
        except SpecError:
            whole.faults += found.faults
            continue
        given = found.under("substrate")
        material, spacing = given.get("material"), given.get("ground_spacing", spec.stack.spacing)
        name = spec.buildup.service or stackup
        listed.setdefault(spec, Candidate(material.name if material else "", spacing, name, spec))
    if whole.faults:
        raise whole.error()
    boards = tuple(board for spec in listed for board in spec.origin.board_files)
    notes = tuple(dict.fromkeys(note for spec in listed for note in spec.origin.notes))
    specs = [replace(spec, origin=replace(spec.origin, board_files=boards)) for spec in listed]
    each = tuple(replace(listed[spec], spec=spec) for spec in specs)
    stackups = {typed: text for spec in specs for typed, text in spec.origin.stackups.items()}
    origin = replace(specs[0].origin, text=whole.text, notes=notes, chosen=(), stackups=stackups)
    return replace(specs[0], origin=origin, candidates=each)


def _as_json(root: tree.Node) -> str:
    return json.dumps(tree.to_python(root), indent=2, ensure_ascii=False) + "\n"


def _read(root: tree.Pairs, found: Findings) -> Spec:
    found.lines[""] = root.line
    SPEC.take(root, "", found)
    for key, instead in (("band", None), ("coupling", "dimensions"), ("substrate", None)):
        found.need(key, SPEC.keys[key].about, instead)
    if found.model:
        found.values["model"] = found.model
    conflicts.settle_geometry(found)
    dimensions = conflicts.read_dimensions(found)
    coupled = conflicts.coupled_lines(found, dimensions)
    defaults.settle_launch(found, dimensions)
    buildup = read_buildup(found, coupled)
    conflicts.check(found, dimensions, buildup.stack if buildup else None)
    directions = read_directions(found, coupled)
    connector = read_connectors(found, dimensions, coupled)
    if found.faults or buildup is None:
        raise found.error()

    top, sweep, layout = (found.under(group) for group in ("", "sweep", "layout"))
    layout["terminate"] = tuple(sorted(int(port) for port in layout.get("terminate", ())))
    first, main, *rest = defaults.line_impedances(found, coupled)
    spec = Spec(
        band=top["band"],
        couplings=top.get("coupling", ()),
        directions=directions,
        buildup=buildup,
        fab=defaults.fab_of(found),
        rules=defaults.rules_of(found),
        tolerances=defaults.tolerances_of(found, buildup, bool(connector)),
        connector=connector,
        sweep=Sweep.of(top["band"], sweep.get("from"), sweep.get("to"), sweep.get("points")),
        coupled_impedances=(first, *rest) if {first, *rest} != {main} else (),
        sections=None if dimensions or "ripple" in top else top.get("sections", 1),
        dimensions=dimensions,
        layout=LayoutOptions(**layout),
        require=Require(**{"share" if key == "yield" else key: value for key, value in found.under("require").items()}),
        boards=found.values.get("tolerances.boards", Spec.boards),
        **{name: top[name] for name in _AS_TYPED if name in top},
    )
    return replace(spec, origin=replace(_origin(found), chosen=tuple(defaults.choices(found, spec))))


def _structure(source: object, encoding: str | None, found: Findings) -> tree.Pairs:
    if isinstance(source, str | bytes):
        found.text = _text(source, encoding, found)
        root = tree.from_text(found.text)
    else:
        root = tree.from_python(source)
        found.text = _as_json(root)
    if isinstance(root := candidates.spelt_out(root), tree.Pairs):
        return root
    if isinstance(root, tree.Scalar) and not root.text:
        raise tree.Unreadable(root.line, f"the spec is empty; {_STARTER}")
    raise tree.Unreadable(root.line, f"a spec is made of `key: value` lines; {_STARTER}")


def _text(source: str | bytes, encoding: str | None, found: Findings) -> str:
    if _RESULT.match(source[:99] if isinstance(source, str) else source[:99].decode("latin-1")):
        way_out = "Give the spec that it was made from, or open it in Python with `synth.load_design`"
        raise tree.Unreadable(0, f"is a JSON result, not a spec. {way_out}")
    if len(source) > MAX_BYTES:
        raise tree.Unreadable(0, f"is larger than {MAX_BYTES // 1024} KiB, which is the limit for a spec")
    if isinstance(source, str):
        return _unix_lines(source)
    if not encoding:
        encoding = detect_encoding(source)
        found.code_page = None if encoding.startswith(("ascii", "utf")) else encoding
    try:
        return _unix_lines(source.decode(encoding))
    except UnicodeDecodeError as error:
        line = source.count(b"\n", 0, error.start) + 1
        raise tree.Unreadable(line, f"is not valid {encoding} text; save it as UTF-8") from None
    except (LookupError, ValueError):
        raise tree.Unreadable(0, f"`{encoding}` is not a known text encoding; try cp1252, cp1251 or gbk") from None


def _unix_lines(text: str) -> str:
    """Give a text one kind of line end, and drop a byte-order mark and DOS's end-of-file mark."""
    return re.sub("\r\r?\n|[\r\x85\u2028\u2029]", "\n", text.removeprefix("\ufeff").rstrip("\x1a"))


def _origin(found: Findings) -> Origin:
    lines = {key: line for key, line in found.lines.items() if key and line}
    locate = Origin(found.file, lines=lines).locate
    notes = []
    if found.code_page and not found.values.get("name", "").isascii():
        guess = f"the file is not UTF-8, and read as {found.code_page} the name is `{found.values['name']}`"
        notes.append(f"{locate('name')}: {guess}; if that is wrong, save it as UTF-8 or give --encoding")
    notes += [f"{locate(key)}: {note}" for key, note in found.notes]
    board = board_file(found)
    origin = Origin(found.file, found.text, lines, tuple(notes), model=found.model)
    return replace(origin, board_files=(os.path.abspath(board),), stackups=found.stackups) if board else origin
