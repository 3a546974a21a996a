"""Which wave each coupled line samples, and so which of its ends may be terminated."""

import re
from dataclasses import dataclass
from typing import get_args

from synth.core.units import Refusal
from synth.geometry.coupler import terminals
from synth.spec.fields import Choice, Field, Schema, text_of
from synth.spec.findings import Findings
from synth.spec.spec import Direction
from synth.spec.tree import Items, Node, Scalar

_ONE = Choice(
    "",
    get_args(Direction),
    {
        **dict.fromkeys(("fwd", "incident"), "forward"),
        **dict.fromkeys(("reverse", "rev", "refl", "backward"), "reflected"),
    },
)
_TERMINATE = "layout.terminate"


@dataclass(frozen=True)
class Directions(Field):
    """One or two words: a list, or text such as `forward, reflected`."""

    def read(self, node: Node, key: str, found: Findings) -> tuple[str, ...]:
        texts = list(map(text_of, node.items)) if isinstance(node, Items) else re.split(r",| and ", text_of(node))
        if not 1 <= len(texts) <= 2:
            raise Refusal(f"takes one or two values, not {len(texts)}")
        return tuple(_ONE.read(Scalar(node.line, text), key, found) for text in texts)

    def schema(self) -> Schema:
        return {"anyOf": [_ONE.schema(), {"type": "array", "items": _ONE.schema(), "minItems": 1, "maxItems": 2}]}


def read_directions(found: Findings, coupled: int) -> tuple[Direction, ...]:
    """Return those that the spec states, or else those that its terminations imply. 0 `coupled` is unknown."""
    if not (coupled and found.sound("direction")):
        return ()
    stated: tuple[Direction, ...] = found.values.get("direction", ())
    if stated and len(stated) != coupled:
        cause = "has two values, but there is one coupling; a forward and a reflected port take two couplings"
        found.fault("direction", cause if coupled == 1 else "takes a value for each coupling: `[forward, reflected]`")
        return ()
    lines, terminated = coupled + 1, found.values.get(_TERMINATE, ())
    numbers = {terminal: number for number, terminal in enumerate(terminals(lines), 1)}
    ends = [(numbers[line], numbers[line + lines]) for line in range(0, lines, 2)]  # by the input, and by the output
    implied: tuple[Direction, ...] = tuple("reflected" if near in terminated else "forward" for near, _ in ends)
    isolated = [pair[direction == "forward"] for pair, direction in zip(ends, stated or implied, strict=True)]
    if not set(terminated) <= set(isolated) or len(set(terminated)) < len(terminated):
        if stated:
            choice = f"with this `direction` they are {_listed(isolated)}"
        else:
            forward, reflected = (_listed([pair[end] for pair in ends]) for end in (1, 0))
            choice = f"this coupler has {forward}, or {reflected} to read the reflected wave"
        found.fault(_TERMINATE, f"takes isolated ports, each once; {choice}")
    return stated or implied


def _listed(ports: list[int]) -> str:
    return f"port{'s' * (len(ports) > 1)} {' and '.join(map(str, ports))}"
