"""Reads a file, a text or a mapping into a checked `Spec`."""

import copy
import math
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
from synth.spec.keep import read_keep, with_keep
from synth.spec.keys import SPEC
from synth.spec.ports import read_connectors
from synth.spec.spec import Candidate, Origin, Require, Spec, Sweep
from synth.spec.stackup import board_file
from synth.spec.substrate import read_buildup

_STARTER_HINT = "`synth-coupler --starter` prints one to start from"
_TOP_KEYS = (
    "name",
    "impedance",
    "geometry",
    "crossover",
    "ripple",
    "length",
    "size",
    "model",
    "temperature",
    "units",
    "duty",
    "cooling",
)
_RESULT_START = re.compile(r'\s*\{\s*"format":\s*\d+,\s*"name":')  # how a JSON result begins

SpecLike = Spec | str | os.PathLike[str] | Mapping[str, Any]


def as_spec(spec: SpecLike) -> Spec:
    """Return a `Spec` from a `Spec`, a file's path, a mapping or a spec's text."""
    if isinstance(spec, Spec):
        return spec
    if isinstance(spec, str) and not os.path.exists(spec) and ("\n" in spec or ": " in spec):
        return parse_spec(spec)
    if isinstance(spec, str | os.PathLike | Mapping):
        return load_spec(spec)
    raise SpecError(f"a spec is a Spec, a file's path or a mapping of keys, and this is of type {type(spec).__name__}")


def load_spec(path: str | os.PathLike[str] | Mapping[str, Any], encoding: str | None = None) -> Spec:
    """Read a YAML or JSON file. Raises SpecError, with a line for each fault.

    `encoding` is needed only for a code page other than cp1252, or for UTF-16 without a byte-order mark.
    """
    if isinstance(path, Mapping):
        return parse_spec(path)
    return parse_spec(read_bytes(os.fspath(path), MAX_BYTES + 1), os.fspath(path), encoding)


def read_bytes(file: str, most: int) -> bytes:
    """Return the start of a user's file. Raises SpecError."""
    try:
        with open(file, "rb") as stream:
            return stream.read(most)
    except (OSError, ValueError) as error:
        cause = "it is a folder" if os.path.isdir(file) else getattr(error, "strerror", None) or str(error)
        raise SpecError(f"{file}: cannot be read: {cause}") from None


def parse_spec(
    source: str | bytes | Mapping[str, Any] | os.PathLike[str], file: str = "<spec>", encoding: str | None = None
) -> Spec:
    """Read a spec's text, its bytes, a mapping of the same keys, or a `Path`. `file` is its name in messages."""
    if isinstance(source, os.PathLike):
        return load_spec(source, encoding)
    return _parse(source, Findings(file, SPEC.keys_by_word()), encoding)


def read_again(source: str | Mapping[str, Any], origin: Origin) -> Spec:
    """Read a spec again, changed or not. A KiCad board that it has read is not reopened, since that may have gone."""
    findings = Findings(origin.file, SPEC.keys_by_word(), stackups=dict(origin.stackups), model=origin.model)
    findings.opens_files = origin.opens_files
    return _parse(source, findings, None)


def _parse(source: object, findings: Findings, encoding: str | None) -> Spec:
    try:
        root = _read_tree(source, encoding, findings)
    except tree.Unreadable as failure:
        findings.refuse("", str(failure), failure.line)
        raise findings.error() from None
    trees = candidates.expand(root, findings)
    if findings.faults:
        raise findings.error()
    return _read_candidates(trees, findings) if trees else _read_spec(root, findings)


def _read_candidates(trees: list[tuple[tree.Pairs, str]], findings: Findings) -> Spec:
    """Read a spec for each stack. It keeps the file's line numbers, and has a text that names that stack alone."""
    by_spec: dict[Spec, Candidate] = {}
    unread = copy.deepcopy(findings)
    for root, stackup in trees:
        stack_findings = copy.deepcopy(unread)
        stack_findings.text = tree.to_json(tree.to_python(root))
        try:
            spec = _read_spec(root, stack_findings)
        except SpecError:
            findings.faults += stack_findings.faults
            continue
        substrate = stack_findings.values_under("substrate")
        material = substrate["material"].name if "material" in substrate else ""
        spacing = substrate.get("ground_spacing", spec.stack.spacing)
        by_spec.setdefault(spec, Candidate(material, spacing, spec.buildup.service or stackup, spec))
    if findings.faults:
        raise findings.error()
    boards = tuple(board for spec in by_spec for board in spec.origin.board_files)
    notes = tuple(dict.fromkeys(note for spec in by_spec for note in spec.origin.notes))
    specs = [replace(spec, origin=replace(spec.origin, board_files=boards)) for spec in by_spec]
    stacks = tuple(replace(by_spec[spec], spec=spec) for spec in specs)
    stackups = {typed: text for spec in specs for typed, text in spec.origin.stackups.items()}
    origin = replace(specs[0].origin, text=findings.text, notes=notes, chosen=(), stackups=stackups)
    return replace(specs[0], origin=origin, candidates=stacks)


def _read_spec(root: tree.Pairs, findings: Findings) -> Spec:
    findings.lines[""] = root.line
    SPEC.take(root, "", findings)
    for key, instead in (("band", None), ("coupling", "dimensions"), ("substrate", None)):
        findings.require(key, SPEC.keys[key].about, instead)
    if findings.model:
        findings.values["model"] = findings.model
    conflicts.settle_geometry(findings)
    dimensions = conflicts.read_dimensions(findings)
    coupled = conflicts.coupled_lines(findings, dimensions)
    kept = read_keep(findings, dimensions)
    analysed = None if findings.has("keep") else dimensions
    defaults.settle_launch(findings, kept or dimensions)
    buildup = read_buildup(findings, coupled)
    conflicts.check(findings, dimensions, buildup.stack if buildup else None)
    directions = read_directions(findings, coupled)
    connector = read_connectors(findings, analysed, coupled)
    tolerances = defaults.resolve_tolerances(findings, buildup, bool(connector)) if buildup else None
    if findings.faults or buildup is None or tolerances is None:
        raise findings.error()

    top, sweep, layout, require = map(findings.values_under, ("", "sweep", "layout", "require"))
    layout["terminate"] = tuple(sorted(int(port) for port in layout.get("terminate", ())))
    first, main, *rest = defaults.line_impedances(findings, coupled)
    profile = defaults.resolve_profile(findings, dimensions)
    spec = Spec(
        band=top["band"],
        couplings=top.get("coupling", ()),
        directions=directions,
        buildup=buildup,
        fab=defaults.resolve_fab(findings),
        rules=defaults.resolve_rules(findings),
        tolerances=tolerances,
        connector=connector,
        sweep=Sweep.of(top["band"], sweep.get("from"), sweep.get("to"), sweep.get("points")),
        coupled_impedances=(first, *rest) if {first, *rest} != {main} else (),
        profile=profile,
        sections=None if dimensions or "ripple" in top or profile == "taper" else top.get("sections", 1),
        dimensions=dimensions,
        layout=LayoutOptions(**layout),
        require=Require(share=require.pop("yield", None), **require),
        load_swr=top.get("load_swr", math.inf if "reflected" in directions else Spec.load_swr),
        boards=findings.values.get("tolerances.boards", Spec.boards),
        **{name: top[name] for name in _TOP_KEYS if name in top},
    )
    if kept:
        spec = with_keep(findings, spec, kept)
    if not findings.has("connector"):
        spec = defaults.with_kinds_for_power(spec)
    return replace(spec, origin=replace(_origin(findings), chosen=tuple(defaults.describe_choices(findings, spec))))


def _read_tree(source: object, encoding: str | None, findings: Findings) -> tree.Pairs:
    if isinstance(source, str | bytes):
        findings.text = _decode(source, encoding, findings)
        root = tree.from_text(findings.text)
    else:
        root = tree.from_python(source)
        findings.text = tree.to_json(tree.to_python(root))
    if isinstance(root := candidates.spell_out_substrate(root), tree.Pairs):
        return root
    if isinstance(root, tree.Scalar) and not root.text:
        raise tree.Unreadable(root.line, f"the spec is empty; {_STARTER_HINT}")
    raise tree.Unreadable(root.line, f"a spec is made of `key: value` lines; {_STARTER_HINT}")


def read_text(source: bytes, file: str, encoding: str | None = None) -> str:
    """Return the text of a spec's file, sound or not. Raises SpecError if it is no text that a spec could be."""
    findings = Findings(file, {})
    try:
        return _decode(source, encoding, findings)
    except tree.Unreadable as failure:
        findings.refuse("", str(failure), failure.line)
        raise findings.error() from None


def _decode(source: str | bytes, encoding: str | None, findings: Findings) -> str:
    if _RESULT_START.match(source[:99] if isinstance(source, str) else source[:99].decode("latin-1")):
        way_out = "Give the spec that it was made from, or open it in Python with `synth.load_design`"
        raise tree.Unreadable(0, f"is a JSON result, not a spec. {way_out}")
    if len(source) > MAX_BYTES:
        raise tree.Unreadable(0, f"is larger than {MAX_BYTES // 1024} KiB, which is the limit for a spec")
    if isinstance(source, str):
        return _unix_lines(source)
    if not encoding:
        encoding = detect_encoding(source)
        findings.code_page = None if encoding.startswith("utf") else encoding
    try:
        return _unix_lines(source.decode(encoding, "replace" if findings.code_page else "strict"))
    except UnicodeDecodeError as error:
        line = source.count(b"\n", 0, error.start) + 1
        raise tree.Unreadable(line, f"is not valid {encoding} text; save it as UTF-8") from None
    except (LookupError, ValueError):
        raise tree.Unreadable(0, f"`{encoding}` is not a known text encoding; try cp1252, cp1251 or gbk") from None


def _unix_lines(text: str) -> str:
    """Give a text one kind of line end, and drop a byte-order mark and DOS's end-of-file mark."""
    return re.sub("\r\r?\n|[\r\x85\u2028\u2029]", "\n", text.removeprefix("\ufeff").rstrip("\x1a"))


def _origin(findings: Findings) -> Origin:
    lines = {key: line for key, line in findings.lines.items() if key and line}
    locate = Origin(findings.file, lines=lines).locate
    notes = []
    if findings.code_page and not findings.values.get("name", "").isascii():
        guess = f"the file is not UTF-8, and read as {findings.code_page} the name is `{findings.values['name']}`"
        notes.append(f"{locate('name')}: {guess}; if that is wrong, save it as UTF-8 or give --encoding")
    notes += [f"{locate(key)}: {note}" for key, note in findings.notes]
    board = board_file(findings)
    origin = Origin(
        findings.file, findings.text, lines, tuple(notes), model=findings.model, opens_files=findings.opens_files
    )
    return replace(origin, board_files=(os.path.abspath(board),), stackups=findings.stackups) if board else origin
