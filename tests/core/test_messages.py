"""Every diagnostic that the source makes has its words, and no words are left over."""

import ast
import re
from pathlib import Path

import synth
from synth.core import messages

MAKERS = {"Diagnostic", "Refusal", "kept_refusal", "miss", "note", "warning"}  # each takes a code first
CODE = r"[a-z]+(-[a-z]+)*"
SOURCE = Path(synth.__file__).parent
NODES = [
    node
    for path in SOURCE.rglob("*.py")
    if path != Path(messages.__file__)
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
]


def words_in(node):
    """The string literals that an expression may come to, where they have the form of a code."""
    match node:
        case ast.Constant(value=str(text)) if re.fullmatch(CODE, text):
            return {text}
        case ast.IfExp(body=first, orelse=second):
            return words_in(first) | words_in(second)
        case ast.Tuple(elts=items) | ast.List(elts=items) | ast.Set(elts=items):
            return set().union(*map(words_in, items))
    return set()


def is_code(node):
    return getattr(node, "id", getattr(node, "attr", None)) == "code"


def codes_in(node):
    """The codes that a node makes a diagnostic of, puts in a variable called `code`, or compares one with."""
    match node:
        case ast.Call(func=ast.Name(id=name), args=[code, *_]) if name in MAKERS:
            return words_in(code)
        case ast.keyword(arg="code", value=code):
            return words_in(code)
        case ast.Assign(targets=[target], value=code) if is_code(target):
            return words_in(code)
        case ast.Assign(targets=[ast.Tuple(elts=[target, *_])], value=ast.Tuple(elts=[code, *_])) if is_code(target):
            return words_in(code)
        case ast.Compare(left=left, comparators=[code]) if is_code(left):
            return words_in(code)
    return set()


def test_every_code_has_a_template():
    codes = set().union(*map(codes_in, NODES))
    assert len(codes) > 80 and codes - messages.TEMPLATES.keys() == set()


def test_every_template_is_used():
    assert messages.TEMPLATES.keys() - set().union(*map(words_in, NODES)) == set()


def test_no_code_has_two_templates():
    tables = [
        node for node in ast.walk(ast.parse(Path(messages.__file__).read_text("utf-8"))) if isinstance(node, ast.Dict)
    ]
    keys = [key.value for table in tables for key in table.keys if isinstance(key, ast.Constant)]
    assert [code for code in messages.TEMPLATES if keys.count(code) != 1] == []
