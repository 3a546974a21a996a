"""Rewrite the tables of keys in docs/spec.md from the spec's JSON Schema.

A table stands between `<!-- keys: PATH -->` and `<!-- end -->`. PATH is the keys that lead to its group, joined by
dots, or `spec` for the top level. To change a row, edit that key's description in the schema's source.
"""

import re
from pathlib import Path

from synth.spec.keys import json_schema, meaning_and_default

PAGE = Path(__file__).resolve().parents[1] / "docs" / "spec.md"
TABLE = re.compile(r"(<!-- keys: ([\w.]+) -->\n).*?(<!-- end -->)", re.DOTALL)


def group_at(path: str) -> dict:
    """Return the schema of a group of keys. Where a key takes several forms, that is the one with keys of its own."""
    group = json_schema()
    for name in path.split(".") if path != "spec" else ():
        key = group["properties"][name]
        group = next(form for form in (key, *key.get("anyOf", ())) if "properties" in form)
    return group


def row(name: str, key: dict, required: bool) -> str:
    """Give the description's default a column of its own, and list any choices that it does not name."""
    meaning, default = meaning_and_default(key["description"])
    choices = [f"`{choice}`" for choice in key.get("enum", ())]
    if not all(choice in meaning for choice in choices):
        meaning += f" One of {', '.join(choices)}."
    return f"| `{name}` | {meaning} | {'required' if required else default} |"


def table(path: str) -> str:
    """Return the Markdown table of one group."""
    group = group_at(path)
    rows = [row(name, key, name in group["required"]) for name, key in group["properties"].items()]
    return "\n".join(["| Key | Meaning | Default |", "|---|---|---|", *rows])


def with_current_tables(page: str) -> str:
    """Return a page's text with every marked table written afresh."""
    return TABLE.sub(lambda match: f"{match[1]}\n{table(match[2])}\n\n{match[3]}", page)


if __name__ == "__main__":
    PAGE.write_text(with_current_tables(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
