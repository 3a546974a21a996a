"""Reads the `keep` key: dimensions to hold while the rest are designed."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from synth.geometry import dimension_table
from synth.geometry.coupler import shape_of
from synth.geometry.dimension_table import Dimensions, key
from synth.geometry.dimensions import OF_A_VIA, OF_AN_END, SPAN, Dimension, Quantity
from synth.geometry.kept import ALONG, Form, kept_faults, only_of_steps, only_of_taper
from synth.geometry.taper import knot_count
from synth.spec.fields import Schema, text_of
from synth.spec.findings import Findings
from synth.spec.groups import Lengths, take_once
from synth.spec.spec import Spec
from synth.spec.tree import Items, Node, Pairs, Scalar

_KEY = "keep"
_BETWEEN_NAMES = re.compile(r"(?:[;&]|,(?!\d)|\band\b)|(?<=\w)\s+(?=[A-Z]{1,2}\d|P\b)")
_NAME_AND_VALUE = re.compile(r"([A-Za-z]\w*)(?:\s*[=:]\s*|\s+(?=[-+.]|\d\S|\d\s))(.+)")


@dataclass(frozen=True)
class Kept(Lengths):
    """Keys of the dimension table. One that has no value takes that of `dimensions`."""

    def read(self, node: Node, key: str, findings: Findings) -> bool:
        for typed, value in _entries(node):
            if not (name := self.dotted_key(typed, key, findings)):
                continue
            if isinstance(value, Scalar) and not value.text.strip():
                findings.lines.setdefault(name, typed.line)
            else:
                take_once(findings, name, typed, value, self.length)
        return True

    def schema(self) -> Schema:
        name = {"type": "string", "pattern": f"^({dimension_table.KEY_PATTERN})$"}
        return {"anyOf": [super().schema() | {"required": []}, {"type": "array", "items": name}, name]}


def _entries(node: Node) -> Iterator[tuple[Scalar, Node]]:
    """Yield each name with its value, which may be empty. A text may hold several, as `P, W2 = 0.7 mm` does."""
    if isinstance(node, Pairs):
        for typed, value in node.pairs:
            is_bare = isinstance(value, Scalar) and not value.text
            yield from _entries(typed) if is_bare else [(typed, value)]
    elif isinstance(node, Items):
        for item in node.items:
            yield from _entries(item)
    elif node.text.strip():
        for entry in filter(None, map(str.strip, _BETWEEN_NAMES.split(text_of(node)))):
            name, text = match.groups() if (match := _NAME_AND_VALUE.fullmatch(entry)) else (entry, "")
            yield Scalar(node.line, name), Scalar(node.line, text)


def read_keep(findings: Findings, given: Dimensions | None) -> Dimensions | None:
    """Return the kept dimensions, if there are any and each has a value."""
    names = [name.partition(".")[2] for name in findings.lines if name.startswith(f"{_KEY}.")]
    if not (findings.has(_KEY) and findings.is_sound(_KEY) and findings.is_sound("dimensions")):
        return None
    if given and not names:
        findings.refuse(_KEY, "names no dimension; list those to hold, as in `keep: [P, W2]`, or remove the key")
    elif given and not findings.has("coupling"):
        findings.require("coupling", "With `keep`, the other dimensions are designed for it.")
    values = {**(given or {}), **findings.values_under(_KEY)}
    for name in (name for name in names if name not in values):
        cause = "is not among the `dimensions`" if given else "has no value, and there are no `dimensions` to give one"
        findings.refuse(f"{_KEY}.{name}", f"{cause}; write it as in `keep: {{{name}: 1 mm}}`")
    if not (names and findings.is_sound(_KEY)):
        return None
    if any(name.quantity in ALONG for name in Dimensions(tuple((name, 0.0) for name in names)).parsed):
        # The span of folded lines says nothing of their length, so their legs are kept with it.
        legs = (Quantity.FOLD_PITCH, Quantity.FOLD_WIDTH)
        names += [key(name) for name in (given.parsed if given else ()) if name.quantity in legs]
    return Dimensions(tuple((name, values[name]) for name in dict.fromkeys(names)))


def with_keep(findings: Findings, spec: Spec, kept: Dimensions) -> Spec:
    """Return a spec that keeps some dimensions. Any others that it gives lend only their form. Raises SpecError."""
    if spec.dimensions:
        knots, places = knot_count(spec.dimensions.parsed), shape_of(spec.dimensions.parsed)[1]
        spec = replace(spec, dimensions=None, knots=knots or None, sections=None if knots else 2 * places - 1)
    elif not spec.profile and any(map(only_of_taper, kept.parsed)):
        spec = replace(spec, profile="taper")
    elif not spec.profile and any(map(only_of_steps, kept.parsed)):
        spec = replace(spec, profile="stepped")
    spec, tapered = replace(spec, keep=kept), spec.profile == "taper"
    form = form_of(spec, tapered, spec.knots if tapered else spec.sections and (spec.sections + 1) // 2)
    faults = {dimension: _conflict(dimension, spec) for dimension in kept.parsed} | dict(kept_faults(kept.parsed, form))
    for dimension, cause in faults.items():
        if cause:
            findings.refuse(f"{_KEY}.{key(dimension)}", cause)
    if findings.faults:
        raise findings.error()
    return spec


def form_of(spec: Spec, tapered: bool, places: int | None) -> Form:
    """Return what decides which dimensions a spec's coupler has."""
    coplanar, mitred = spec.geometry == "edge", spec.layout.bend == "mitre"
    return Form(spec.lines, coplanar, spec.crossover, mitred, tapered, places, spec.model == "planar")


def _conflict(dimension: Dimension, spec: Spec) -> str | None:
    """Say which other key a kept dimension contradicts, if any."""
    quantity = dimension.quantity
    if quantity in OF_AN_END and not spec.has_leads:
        return "is of a connector's launch; give a `connector`, or remove it"
    if quantity in OF_A_VIA and not spec.layout.vias:
        return "is of a tuning via, and `layout.vias` is off; remove one of them"
    if quantity is Quantity.ANTIPAD and spec.layout.launch_antipad not in (None, spec.kept[dimension]):
        return "contradicts `layout.launch_antipad`; remove one of them"
    if dimension == SPAN and spec.length and spec.kept[SPAN] > 1.01 * spec.length:
        return "is longer than `length`, which is that of the coupled lines; remove one of them"
    return None
