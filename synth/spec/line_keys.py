"""What the line calculator is asked: two lines or one, by their sizes or their figures, on a spec's stack."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple, cast

from synth.core.errors import SpecError
from synth.core.units import DECIBELS, FREQUENCY, IMPEDANCE, LENGTH
from synth.spec import tree
from synth.spec.change import changed, written
from synth.spec.fields import Field, Number, squeezed
from synth.spec.findings import Findings
from synth.spec.groups import Group
from synth.spec.keys import SPEC
from synth.spec.reader import SpecLike, as_spec, parse_spec
from synth.spec.spec import Spec

_SUBSTRATE = cast(Group, SPEC.keys["substrate"])
_BOARD = ("substrate", "fab", "geometry", "rules", "units")  # the keys of a spec that bear on a plain line
_ANY_COUPLER = {"band": "1 GHz", "coupling": "20 dB"}  # which a spec must have
_SIZE = Number("", LENGTH, 1e-4, 1000, bare=(0, 25), likely="um mil")
_OHMS = Number("", IMPEDANCE, 0.1, 2000)
_KEYS: dict[str, Field] = {
    "frequency": Number("", FREQUENCY, 1e5, 1e12, bare=(1e5, 1e12), likely="GHz"),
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
_ASKED = Group("", {**_KEYS, **dict.fromkeys(_STACK_KEYS, _SIZE)}, (), {**_SUBSTRATE.hints, **_HINTS})
_PAIR_KEYS = ("gap", "offset", "even", "odd", "differential", "common", "coupling")
_ONE_THING = (("even", "common"), ("odd", "differential"), ("gap", "offset"))


class Question(NamedTuple):
    """Checked, in mm, ohms and dB. The frequency is the centre of the spec's band."""

    spec: Spec
    given: dict[str, float]  # one of a lone line's sizes and figures, or two of a pair's
    pair: bool


def read_question(board: SpecLike | None, keys: Mapping[str, object], source: str, pair: bool | None) -> Question:
    """`keys` may hold a stack's too. With `pair` as None, they tell whether two lines are meant. Raises SpecError."""
    names = {squeezed(name): name for name in _STACK_KEYS}
    stack = {names[squeezed(key)]: value for key, value in keys.items() if squeezed(key) in names}
    found, others = Findings(source, {}), {k: v for k, v in keys.items() if squeezed(k) not in names and v is not None}
    try:
        _ASKED.take(tree.from_python(others), "", found)
    except tree.Unreadable as failure:
        found.fault("", f"a value {failure}")
    if found.faults:
        raise found.error()
    given = {name: found.values[name] for name in _KEYS if name in found.values}
    spec = _spec_of(board, stack, given.pop("frequency", None), source)
    pair = any(name in given for name in _PAIR_KEYS) if pair is None else pair
    _check(found, spec, given, pair)
    if found.faults:
        raise found.error()
    return Question(spec, given, pair)


def _spec_of(board: SpecLike | None, stack: Mapping[str, object], frequency: float | None, source: str) -> Spec:
    """With its materials taken at the frequency, if there is one."""
    band = {"band": f"{frequency!r} Hz"} if frequency else {}
    if board is None and not stack:
        ways = "a spec file, `stackup=JLC04161H-7628`, or `material=RO4350B ground_spacing=1.524mm`"
        raise SpecError(f"{source}: needs a stack. Give {ways}.")
    if board is None or isinstance(board, Mapping):
        keys: dict[str, Any] = {**(board or {}), **stack}
        has = {squeezed(str(key)) for key in keys}
        if "substrate" not in has:
            outer = {key: keys.pop(key) for key in _BOARD if key in keys}
            keys = {**outer, "substrate": keys}
        lacking = {key: value for key, value in _ANY_COUPLER.items() if not has & {key, "dimensions"}}
        board, stack = parse_spec(lacking | keys, source), {}
    spec = as_spec(board)
    if spec.candidates:
        raise SpecError(f"{spec.origin.locate('substrate')}: lists several stacks; the line calculator takes one")
    if not (band or stack):
        return spec
    rest = {key: None for key in SPEC.keys if key not in (*_BOARD, "band")}  # which may not suit another frequency
    if not any(written(spec, f"substrate.{key}") for key in ("ground_spacing", "layers", "stackup")):
        # The spacing that was chosen for the spec stays, though another frequency would choose another.
        stack = {"ground_spacing": f"{changed(spec, {'substrate.bond': 'none'}).stack.spacing!r} mm", **stack}
    own = {key if key in _BOARD else f"substrate.{key}": value for key, value in stack.items()}
    return changed(spec, rest | {"coupling": _ANY_COUPLER["coupling"]} | band | own)


def _check(found: Findings, spec: Spec, given: Mapping[str, float], pair: bool) -> None:
    broadside = len(spec.stack.signals) == 2
    apart, other = ("offset", "gap") if broadside else ("gap", "offset")
    has = f"This has {' and '.join(f'`{name}`' for name in given) or 'none'}."
    if other in given:
        kind = (
            "broadside lines have an `offset` between their centres" if broadside else "lines on one layer have a `gap`"
        )
        found.fault(other, f"does not suit this stack: {kind}")
    elif not pair and len(given) != 1:
        found.fault("", f"one line takes either `width` or `impedance`. {has}")
    elif pair and len(given) != 2:
        figures = "`even`, `odd`, `differential`, `common`, `impedance` and `coupling`"
        found.fault("", f"a pair takes two of `width`, `{apart}`, {figures}. {has}")
    elif twins := next((names for names in _ONE_THING if set(names) == set(given)), None):
        found.fault(twins[1], f"says the same as `{twins[0]}`; give `width` or `{apart}` in its place")
    elif given.get("even", 2 * given.get("common", 1e9)) <= given.get("odd", given.get("differential", 0) / 2):
        found.fault(
            "", "the even impedance, which is twice the common, must exceed the odd, which is half the differential"
        )
