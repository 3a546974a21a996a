"""The study of tolerances, and a measurement, as text for the terminal."""

import textwrap

from synth.export import findings
from synth.export.summary import bullets, columns
from synth.result import Design
from synth.study.fit import Comparison
from synth.study.whole import study


def tolerances(design: Design) -> str:
    """What the command prints for a spec that gives `tolerances`."""
    found = study(design)
    tables = [findings.sensitivities(design, found.spread)] if found.spread.sensitivities else []
    tables += [findings.corners(design, found.spread)] if found.spread.corners else []
    lead = "\n".join(textwrap.fill(sentence, 100) for sentence in findings.yield_text(design, found.spread))
    return "\n\n".join([lead, *map(_text, [*tables, findings.drift(found.drift)])])


def measurement(design: Design, comparison: Comparison) -> str:
    """What the command prints for `--measured`."""
    return _text(findings.measurement(design, comparison))


def _text(table: findings.Table) -> str:
    head, *rows = table.rows
    indented = [[f"  {name}", *cells] for name, *cells in rows]
    return "\n".join([*columns([head, *indented], table.align), *bullets(table.notes)])
