"""What the line calculator is asked: two lines or one, by their sizes or their figures, on a spec's stack."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple, cast

from synth.core.errors import SpecError
from synth.core.units import DECIBELS, FREQUENCY, IMPEDANCE, LENGTH
from synth.spec import tree
from synth.spec.change import apply_change, typed_value
from synth.spec.fields import Field, Number, fold_key
from synth.spec.findings import Findings
from synth.spec.groups import Group
from synth.spec.keys import SPEC
from synth.spec.reader import SpecLike, as_spec, parse_spec
from synth.spec.spec import Spec

_SUBSTRATE = cast(Group, SPEC.keys["substrate"])
_BOARD_KEYS = ("substrate", "fab", "geometry", "rules", "units")  # the keys of a spec that bear on a plain line
_ANY_COUPLER = {"band": "1 GHz", "coupling": "20 dB"}  # which a spec must have
_SIZE = Number("", LENGTH, 1e-4, 1000, unitless=(0, 25), likely_units="um mil")
_OHMS = Number("", IMPEDANCE, 0.1, 2000)
_KEYS: dict[str, Field] = {
    "frequency": Number("", FREQUENCY, 1e5, 1e12, unitless=(1e5, 1e12), likely_units="GHz"),
    **dict.fromkeys(("width", "gap"), _SIZE),
    "offset": replace(_SIZE, low=0),
    **dict.fromkeys(("impedance", "even", "odd", "differential", "common"), _OHMS),
    "coupling": Number("", DECIBELS, 0.01, 120, unsigned=True),
}
_HINTS = {
    **dict.fromkeys(("z", "z0", "zo"), "impedance"),
    **dict.fromkeys(("f", "freq", "band"), "frequency"),
    **dict.fromkeys(("s", "space", "spacing"), "gap"),
    **dict.fromkeys(("zdiff", "zd"), "differential"),
    **{"w": "width", "zoe": "even", "zeven": "even", "zoo": "odd", "zodd": "odd", "zcomm": "common"},
}
_STACK_KEYS = (*_SUBSTRATE.keys, "fab", "geometry")  # that may stand beside the others, in place of a spec
# The stack's keys are read as a spec's are. They stand here only to be suggested for a misspelt one.
_QUESTION = Group("", {**_KEYS, **dict.fromkeys(_STACK_KEYS, _SIZE)}, (), {**_SUBSTRATE.hints, **_HINTS})
_PAIR_KEYS = ("gap", "offset", "even", "odd", "differential", "common", "coupling")
_EQUIVALENT_KEYS = (("even", "common"), ("odd", "differential"), ("gap", "offset"))


class Question(NamedTuple):
    """A checked question, in mm, ohms and dB. Its frequency is the centre of the spec's band."""

    spec: Spec
    quantities: dict[str, float]  # one of a lone line's sizes and figures, or two of a pair's
    pair: bool


def read_question(board: SpecLike | None, keys: Mapping[str, object], source: str, pair: bool | None) -> Question:
    """Read the calculator's keys, which may include a stack's. Raises SpecError.

    With `pair` as None, the keys tell whether two lines are meant.
    """
    names = {fold_key(name): name for name in _STACK_KEYS}
    stack = {names[fold_key(key)]: value for key, value in keys.items() if fold_key(key) in names}
    line_keys = {key: value for key, value in keys.items() if fold_key(key) not in names and value is not None}
    findings = Findings(source, {})
    try:
        _QUESTION.take(tree.from_python(line_keys), "", findings)
    except tree.Unreadable as failure:
        findings.refuse("", f"a value {failure}")
    if findings.faults:
        raise findings.error()
    quantities = {name: findings.values[name] for name in _KEYS if name in findings.values}
    spec = _spec_for_line(board, stack, quantities.pop("frequency", None), source)
    pair = any(name in quantities for name in _PAIR_KEYS) if pair is None else pair
    _check_question(findings, spec, quantities, pair)
    if findings.faults:
        raise findings.error()
    return Question(spec, quantities, pair)


def _spec_for_line(board: SpecLike | None, stack: Mapping[str, object], frequency: float | None, source: str) -> Spec:
    """Return a spec of the stack, with its materials taken at the frequency if there is one."""
    band = {"band": f"{frequency!r} Hz"} if frequency else {}
    if board is None and not stack:
        ways = "a spec file, `stackup=JLC04161H-7628`, or `material=RO4350B ground_spacing=1.524mm`"
        raise SpecError(f"{source}: needs a stack. Give {ways}.")
    if board is None or isinstance(board, Mapping):
        keys: dict[str, Any] = {**(board or {}), **stack}
        present = {fold_key(str(key)) for key in keys}
        if "substrate" not in present:
            outer = {key: keys.pop(key) for key in _BOARD_KEYS if key in keys}
            keys = {**outer, "substrate": keys}
        lacking = {key: value for key, value in _ANY_COUPLER.items() if not present & {key, "dimensions"}}
        board = parse_spec(lacking | keys, source)
        stack = {}
    spec = as_spec(board)
    if spec.candidates:
        raise SpecError(f"{spec.origin.locate('substrate')}: lists several stacks; the line calculator takes one")
    if not (band or stack):
        return spec
    removals = {
        key: None for key in SPEC.keys if key not in (*_BOARD_KEYS, "band")
    }  # which may not suit another frequency
    if not any(typed_value(spec, f"substrate.{key}") for key in ("ground_spacing", "layers", "stackup")):
        # The spacing that was chosen for the spec stays, though another frequency would choose another.
        stack = {"ground_spacing": f"{apply_change(spec, {'substrate.bond': 'none'}).stack.spacing!r} mm", **stack}
    stack_change = {key if key in _BOARD_KEYS else f"substrate.{key}": value for key, value in stack.items()}
    return apply_change(spec, removals | {"coupling": _ANY_COUPLER["coupling"]} | band | stack_change)


def _check_question(findings: Findings, spec: Spec, quantities: Mapping[str, float], pair: bool) -> None:
    broadside = len(spec.stack.signals) == 2
    spacing_key, wrong_key = ("offset", "gap") if broadside else ("gap", "offset")
    summary = f"This has {' and '.join(f'`{name}`' for name in quantities) or 'none'}."
    even = quantities.get("even", 2 * quantities.get("common", 1e9))
    odd = quantities.get("odd", quantities.get("differential", 0) / 2)
    if wrong_key in quantities:
        kind = (
            "broadside lines have an `offset` between their centres" if broadside else "lines on one layer have a `gap`"
        )
        findings.refuse(wrong_key, f"does not suit this stack: {kind}")
    elif not pair and len(quantities) != 1:
        findings.refuse("", f"one line takes either `width` or `impedance`. {summary}")
    elif pair and len(quantities) != 2:
        figures = "`even`, `odd`, `differential`, `common`, `impedance` and `coupling`"
        findings.refuse("", f"a pair takes two of `width`, `{spacing_key}`, {figures}. {summary}")
    elif twins := next((names for names in _EQUIVALENT_KEYS if set(names) == set(quantities)), None):
        findings.refuse(twins[1], f"says the same as `{twins[0]}`; give `width` or `{spacing_key}` in its place")
    elif even <= odd:
        cause = "the even impedance, which is twice the common, must exceed the odd, which is half the differential"
        findings.refuse("", cause)
