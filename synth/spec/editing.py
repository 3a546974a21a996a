"""Makes a change in a spec's text, and leaves the other lines and the comments as they were typed."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import pairwise
from typing import Any

from synth.core.diagnostics import Keys
from synth.core.errors import SpecError
from synth.core.limits import MAX_BYTES
from synth.core.messages import flow_text
from synth.spec import tree
from synth.spec.candidates import spell_out_substrate
from synth.spec.change import tree_of, write_change
from synth.spec.fields import spelling

_WIDEST = 72  # characters: a longer list or group gets a line for each entry
_NO_KEY = re.compile(r"\s*(#.*|//.*|```.*|\.\.\.|---)?")  # a line with no part of the spec on it
_END_COMMENT = re.compile(r"""(?:"(?:[^"\\]|\\.)*+"|(?<!\w)'[^']*+'|.)*?(\s++#.*)?""")


def keys_of(text: str) -> dict[str, Any] | None:
    """Return a text's keys with `substrate` spelt out and every value a string.

    Return None if it is not made of keys, or has one twice, since a change would then lose one of its values.
    """
    with suppress(tree.Unreadable):
        if len(text) <= MAX_BYTES and not _repeats_a_key(root := tree_of(text)):
            keys = tree.to_python(spell_out_substrate(root)) or {}
            return keys if isinstance(keys, dict) else None
    return None


def _repeats_a_key(node: tree.Node) -> bool:
    if isinstance(node, tree.Pairs):
        names = {key.text for key, _ in node.pairs}
        return len(names) < len(node.pairs) or any(_repeats_a_key(value) for _, value in node.pairs)
    return isinstance(node, tree.Items) and any(map(_repeats_a_key, node.items))


def edited(text: str, change: Keys, file: str) -> str:
    """Return the text with a change made in it, whether or not the spec is then sound. Raises SpecError."""
    if (keys := keys_of(text)) is None:
        raise SpecError(f"{file}: is not made of `key: value` lines with each key once, so no key can be set in it")
    try:
        values = {
            key: None if value is None else tree.to_python(tree.from_python(value)) for key, value in change.items()
        }
    except tree.Unreadable as failure:
        raise SpecError(f"{file}: a new value {failure}") from None
    write_change(keys, values, file)
    keys = {name: value for name, value in keys.items() if value != {}}
    if keys == keys_of(text):
        return text
    # Each text is read back, since lines cannot be changed one by one in every style of YAML.
    root, short = tree_of(text), _with_bare_substrate(keys)
    lines = text.rstrip("\n").split("\n") if text.strip() else []
    if not isinstance(root, tree.Pairs):  # it holds comments at most
        lines += _entries(short, "")
    elif _is_block(root, lines, 0):
        lines = [*lines[: root.pairs[0][0].line - 1], *_rewritten(root, lines, short)]
    afresh = [] if text.lstrip().startswith("{") else [_joined(_entries(short, ""))]
    for attempt in (_joined(lines), *afresh, tree.to_json(short)):
        if keys_of(attempt) == keys:
            return attempt
    raise SpecError(f"{file}: {', '.join(change)}: this value cannot be written in a spec")


def _joined(lines: Iterable[str]) -> str:
    return "".join(f"{line}\n" for line in lines)


def spelt_out(names: object) -> dict[str, Any]:
    """Return the keys of a `substrate` that is given as a name, as a list of names or as a fab's table."""
    return keys if isinstance(keys := _bare_keys(names), dict) else {"stackup": names}


def _bare_keys(substrate: object) -> object:
    keys: Any = tree.to_python(spell_out_substrate(tree.from_python({"substrate": substrate})))
    return keys["substrate"]


def _with_bare_substrate(keys: dict[str, Any]) -> dict[str, Any]:
    """Give `substrate` as its name alone, where that says all."""
    substrate = keys.get(key := spelling(keys, "substrate"))
    if isinstance(substrate, dict) and len(substrate) == 1:
        (name,) = substrate.values()
        if name and _bare_keys(name) == substrate:
            return keys | {key: name}
    return keys


def _is_block(group: tree.Pairs, lines: list[str], parent_line: int) -> bool:
    """Tell whether each key of a group begins a line of its own."""
    numbers = [parent_line, *(key.line for key, _ in group.pairs)]
    is_ordered = all(earlier < later <= len(lines) for earlier, later in pairwise(numbers))
    return bool(group.pairs) and is_ordered and group.line == numbers[1] and lines[group.line - 1].lstrip()[0] != "{"


def _rewritten(group: tree.Pairs, lines: list[str], wanted: Mapping[str, Any]) -> Iterator[str]:
    """Yield a block's lines with the wanted values. `lines` are the text's, from its first to the block's last."""
    starts = [key.line - 1 for key, _ in group.pairs]
    stops = [*starts[1:], len(lines)]
    indent = _indent_of(lines[starts[0]])
    present = {key.text for key, _ in group.pairs}
    added = {name: value for name, value in wanted.items() if name not in present}
    for (key, node), start, stop in zip(group.pairs, starts, stops, strict=True):
        end = _entry_end(lines, start, stop)
        yield from _rewritten_entry(key, node, lines[:end], wanted.get(key.text))
        if stop == len(lines):
            yield from _entries(added, indent)
        yield from lines[end:stop]


def _entry_end(lines: list[str], start: int, stop: int) -> int:
    """Return where an entry's lines end, before any comments and blank lines that follow it."""
    while stop > start + 1 and _NO_KEY.fullmatch(lines[stop - 1]):
        stop -= 1
    return stop


def _rewritten_entry(key: tree.Scalar, node: tree.Node, lines: list[str], value: object) -> list[str]:
    """Return an entry's lines with a new value, or with None to remove it. `lines` end with the entry's last."""
    start = key.line - 1
    old = lines[start:]
    if value is None:
        return _comments_of(old)
    if _says(key, node, value):
        return old
    if isinstance(value, dict) and isinstance(node, tree.Pairs) and _is_block(node, lines, key.line):
        heading = lines[start : node.line - 1]
        return [*heading, *_rewritten(node, lines, value)]
    first, *rest = _entries({key.text: value}, _indent_of(old[0]), in_braces=isinstance(node, tree.Pairs))
    return [first + _end_comment(old[0]), *rest, *_comments_of(old[1:])]


def _says(key: tree.Scalar, node: tree.Node, value: object) -> bool:
    """Tell whether an entry has this value already. A `substrate` with one key also says its bare name."""
    present = tree.to_python(node)
    return value in (present, _with_bare_substrate({key.text: present})[key.text])


def _comments_of(lines: list[str]) -> list[str]:
    """Keep the comments of lines that go. One at a line's end is about that line, which stays too, commented out."""
    comments = []
    for line in lines:
        if line.lstrip().startswith("#"):
            comments.append(line)
        elif _end_comment(line):
            comments.append(f"{_indent_of(line)}# {line.lstrip()}")
    return comments


def _indent_of(line: str) -> str:
    return line.removesuffix(line.lstrip())


def _end_comment(line: str) -> str:
    match = _END_COMMENT.fullmatch(line) if len(line) < 1000 else None
    return (match and match[1]) or ""


def _entries(keys: Mapping[str, Any], indent: str, in_braces: bool = False) -> Iterator[str]:
    """Write keys as lines of YAML. A group has a line for each key, unless it was `in_braces` and still fits."""
    for name, value in keys.items():
        line = f"{indent}{flow_text(name)}: {flow_text(value)}"
        if isinstance(value, str) or not value or (len(line) <= _WIDEST and (in_braces or isinstance(value, list))):
            yield line
        elif isinstance(value, dict):
            yield from (f"{indent}{flow_text(name)}:", *_entries(value, f"{indent}  "))
        else:
            yield from (f"{indent}{flow_text(name)}:", *(f"{indent}  - {flow_text(item)}" for item in value))
