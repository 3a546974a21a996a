"""The ranking of the stacks, for the terminal, the report and the JSON result."""

from collections.abc import Sequence
from typing import Any

from synth.analysis.ranking import Ranked
from synth.formats.tables import table as words
from synth.formats.tables.table import Table
from synth.formats.tables.tolerances import percent
from synth.formats.text import one_line
from synth.spec.echo import stack_name
from synth.synthesis.design import Design


def _name(design: Design, entry: Ranked) -> str:
    return one_line(stack_name(design.spec, entry.candidate))


def _size(design: Design, entry: Ranked) -> str:
    return " × ".join(words.length(design.spec, side, 1) for side in entry.size)


def _stage(entry: Ranked) -> str:
    return "refused" if entry.refusal else "designed in full" if entry.in_full else "screened"


def why(design: Design, entries: Sequence[Ranked]) -> str:
    """Why the winner won, in a sentence or two."""
    winner, *rest = entries
    name, others = _name(design, winner), [each for each in rest if not each.refusal]
    if not others:
        return f"The stack is {name}, the only one {'that can be built' if rest else 'listed'}."
    rivals = [each for each in others if each.in_full or not each.beats(winner)]
    if not rivals:
        return f"The stack is {name}, the only one that was designed in full. Screening did not favour another."
    rival = rivals[0]
    both = f"{percent(winner.passed)} against {percent(rival.passed)} for {_name(design, rival)}"
    if not winner.ties(rival):
        return f"The stack is {name}, since it has the highest yield: {both}."
    sizes = f"{_size(design, winner)} against {_size(design, rival)} {design.spec.units}"
    reason = "its board is the smallest" if winner.area < rival.area else "it comes first"
    return f"The stack is {name}, since {reason} of those with the highest yield: {sizes}, at {both}."


def ranking(design: Design, entries: Sequence[Ranked]) -> Table:
    """A row for each stack, and a note for each refusal."""
    rows = [["Stacks, the best first", "yield", f"board ({design.spec.units})", ""]]
    for each in entries:
        figures = ["", ""] if each.refusal else [percent(each.passed), _size(design, each)]
        rows.append([_name(design, each), *figures, _stage(each)])
    notes = ["Yields that are within their sampling error count as equal, and the smaller board then goes first."]
    if any(_stage(each) == "screened" for each in entries):
        notes.append(
            "A screened stack has the yield of its straight section, with no bends, vias or launches, which usually "
            "lower it. Its size is an estimate."
        )
    notes += [f"{_name(design, each)}: {one_line(str(each.refusal))}" for each in entries if each.refusal]
    return Table(rows, notes, worded=True)


def as_json(entries: Sequence[Ranked]) -> list[dict[str, Any]]:
    """A refused stack has no yield and no size."""
    return [
        {
            "material": each.candidate.material,
            "ground_spacing": each.candidate.ground_spacing,
            "stackup": each.candidate.stackup,
            "yield": None if each.refusal else each.passed,
            "size": None if each.refusal else each.size,
            "designed": each.in_full and not each.refusal,
            "refusal": str(each.refusal) if each.refusal else None,
        }
        for each in entries
    ]
