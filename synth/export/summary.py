"""The dimension table and the prediction, as text for the terminal."""

import textwrap
from collections.abc import Iterable, Sequence

from synth.export import table
from synth.performance.figures import Performance
from synth.result import Design
from synth.spec.dimensions import key

MODELS = {
    "cohn": "Cohn's capacitances, for the straight coupled section",
    "field": "a field solution of the straight coupled section",
    "planar": "a full-wave solution of the copper as drawn, from port to port",
}
_BEYOND = 100.0  # dB: more than this says nothing about a board


def summary(design: Design) -> str:
    """What the command prints after the spec."""
    how = "analysed as given" if design.spec.dimensions else "tuned" if design.untuned else "synthesised"
    blocks = [
        [f"Model: {design.model}, {MODELS[design.model]}; dimensions {how}."],
        _dimensions(design),
        _sections(design),
        [*columns(prediction_rows(design), "<>>>"), *bullets(mesh_notes(design))],
        ["This prediction leaves out:", *bullets(design.omissions)],
        ["Board:", *bullets(design.board.notes)] if design.board.notes else [],
    ]
    return "\n\n".join("\n".join(block) for block in blocks if block)


def columns(rows: Sequence[Sequence[str]], align: str) -> list[str]:
    """Rows as lines, with a `<` or `>` for each column."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "   ".join(f"{cell:{side}{width}}" for cell, side, width in zip(row, align, widths, strict=False)).rstrip()
        for row in rows
    ]


def bullets(sentences: Iterable[str]) -> list[str]:
    """A wrapped list."""
    return [textwrap.fill(sentence, 100, initial_indent="  - ", subsequent_indent="    ") for sentence in sentences]


def _dimensions(design: Design) -> list[str]:
    units = design.spec.units
    rows = [[f"Dimensions ({units})", design.model, "cohn", ""]]
    rows += [
        [f"  {row.key}", table.length(row.value, units), table.length(row.cohn, units), row.meaning]
        for row in table.rows(design)
        if design.dimensions.rings == 1 or row.key[0] not in "WSL"
    ]
    return columns(rows, "<>><") if design.cohn else columns([[a, b, d] for a, b, _, d in rows], "<><")


def _sections(design: Design) -> list[str]:
    """A row a section, where there are several."""
    if design.dimensions.rings == 1:
        return []
    units, names = design.spec.units, ["W1", "S1", "W2", "S2", "W3"][: 2 * design.spec.lines - 1]
    rows = [[f"Sections ({units})", "length", *names]]
    for label, dimensions in ((design.model, design.dimensions), ("cohn", design.cohn)):
        for number, ring in enumerate(dimensions.order if dimensions else (), 1):
            assert dimensions is not None
            if dimensions is design.dimensions or number <= dimensions.rings:
                values = [dimensions.lengths[ring - 1], *(dimensions[key(name, ring)] for name in names)]
                rows.append([f"  {number}  ring {ring}  {label}", *(table.length(value, units) for value in values)])
    return columns(rows, "<" + ">" * 6)


def _high(value: float) -> str:
    return f"{value:.1f}" if value < _BEYOND else f"over {_BEYOND:.0f}"


def _figures(design: Design, performance: Performance) -> list[tuple[str, str]]:
    found = []
    for each in performance.couplings:
        middle, ripple = (each.max_db + each.min_db) / 2, (each.max_db - each.min_db) / 2
        found.append((f"coupling to port {each.port}", f"{middle:.3f} ± {ripple:.3f}"))
        found.append((f"directivity, port {each.port} over {each.isolated_port}", _high(each.directivity_db)))
        if design.spec.geometry == "broadside":
            found.append(("lead over the through port, mid-band (°)", f"{each.phase_degrees:.2f}"))
    found.append(("return loss, worst port", _high(min(performance.return_loss_db))))
    found.append(("insertion loss", f"{performance.insertion_loss_db:.3f}"))
    return [*found, ("of which dissipated", f"{performance.dissipation_db:.3f}")]


def prediction_rows(design: Design) -> list[list[str]]:
    """The worst of each figure over the band, under a row of headings."""
    cases = {"lossless": design.performance, "with loss": design.with_loss}
    if design.untuned:
        cases["without tuning"] = design.untuned
    figures = [_figures(design, performance) for performance in cases.values()]
    rows = [[f"  {same[0][0]}", *(value for _, value in same)] for same in zip(*figures, strict=True)]
    return [["Prediction over the band (dB)", *cases], *rows]


def mesh_notes(design: Design) -> list[str]:
    """How sure the planar model is of its figures."""
    if design.uncertainty is None:
        return []
    floors = " and ".join(f"{floor:.1f}" for floor in design.uncertainty.directivity_floor_db)
    return [
        f"Mesh uncertainty, from a coarser mesh: coupling ±{design.uncertainty.coupling_db:.3f} dB; "
        f"lossless directivity at least {floors} dB."
    ]
