"""Which wave each coupled line samples, and so which of its ends may be terminated."""

from dataclasses import dataclass
from typing import get_args

from synth.core.units import BadValue
from synth.geometry.coupler import terminals
from synth.spec.fields import Choice, Field, Schema, words_of
from synth.spec.findings import Findings
from synth.spec.spec import Direction
from synth.spec.tree import Node, Scalar

_DIRECTION = Choice(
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

    def read(self, node: Node, key: str, findings: Findings) -> tuple[str, ...]:
        texts = words_of(node)
        if not 1 <= len(texts) <= 2:
            raise BadValue(f"takes one or two values, not {len(texts)}")
        return tuple(_DIRECTION.read(Scalar(node.line, text), key, findings) for text in texts)

    def schema(self) -> Schema:
        return {
            "anyOf": [
                _DIRECTION.schema(),
                {"type": "array", "items": _DIRECTION.schema(), "minItems": 1, "maxItems": 2},
            ]
        }


def read_directions(findings: Findings, coupled: int) -> tuple[Direction, ...]:
    """Return the directions that the spec states, or that its terminations imply. `coupled` is 0 if unknown."""
    if not (coupled and findings.is_sound("direction")):
        return ()
    stated: tuple[Direction, ...] = findings.values.get("direction", ())
    if stated and len(stated) != coupled:
        cause = "has two values, but there is one coupling; a forward and a reflected port take two couplings"
        findings.refuse(
            "direction", cause if coupled == 1 else "takes a value for each coupling: `[forward, reflected]`"
        )
        return ()
    lines = coupled + 1
    terminated = findings.values.get(_TERMINATE, ())
    numbers = {terminal: number for number, terminal in enumerate(terminals(lines), 1)}
    ends = [(numbers[line], numbers[line + lines]) for line in range(0, lines, 2)]  # by the input, and by the output
    implied: tuple[Direction, ...] = tuple("reflected" if near in terminated else "forward" for near, _ in ends)
    directions = stated or implied
    isolated = [far if way == "forward" else near for (near, far), way in zip(ends, directions, strict=True)]
    if not set(terminated) <= set(isolated) or len(set(terminated)) < len(terminated):
        if stated:
            choice = f"with this `direction` they are {_name_ports(isolated)}"
        else:
            forward = _name_ports([far for _, far in ends])
            reflected = _name_ports([near for near, _ in ends])
            choice = f"this coupler has {forward}, or {reflected} to read the reflected wave"
        findings.refuse(_TERMINATE, f"takes isolated ports, each once; {choice}")
    return directions


def _name_ports(ports: list[int]) -> str:
    return f"{'ports' if len(ports) > 1 else 'port'} {' and '.join(map(str, ports))}"
