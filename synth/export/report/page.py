"""What the report says, in order: the verdict first, and last what the model leaves out."""

from synth.export import findings, table
from synth.export.findings import Table
from synth.export.picture import words
from synth.export.report import drawings, markup, plots
from synth.export.summary import MODELS, mesh_notes, prediction_rows
from synth.export.text import one_line
from synth.performance.figures import nominal_couplings
from synth.result import Design
from synth.spec.echo import rows as spec_rows
from synth.spec.model import Require
from synth.study.fit import Comparison
from synth.study.spread import GOAL
from synth.study.whole import Study, study
from synth.version import __version__

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def render(design: Design, comparison: Comparison | None = None) -> bytes:
    """The whole page, with a measurement laid over the prediction if there is one."""
    found, name = study(design), markup.text(one_line(design.spec.name))
    spread = found.spread
    parts = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>{name}</title>\n<style>{markup.STYLE}</style>\n</head>\n<body>\n<h1>{name}</h1>",
        markup.paragraph(words.kind(design.spec, len(design.sections)), "quiet"),
        _verdict(design, found, comparison),
        markup.section(
            "Layout",
            markup.figure(drawings.plan(design), "The board from above, with its ports and size", _legend(design)),
            markup.figure(drawings.close_up(design), "One end of the coupled section, with its dimensions"),
        ),
        markup.section("Stack", markup.figure(drawings.stack(design), "The layers in cross-section")),
        markup.section(
            "Response",
            markup.figure(
                plots.render(design, spread, comparison),
                "Coupling, directivity, return loss and insertion loss over frequency",
                "The spread is worked out within the band. Insertion loss includes the coupled power."
                + " The measured return loss is the worst of the ports that were measured." * bool(comparison),
            ),
            markup.table(Table(prediction_rows(design), mesh_notes(design))),
        ),
        markup.section("Measurement", markup.table(findings.measurement(design, comparison)) if comparison else ""),
        markup.section("Dimensions", markup.table(_dimensions(design))),
        markup.section(
            "Tolerances and temperature",
            markup.table(findings.sensitivities(design, spread)),
            markup.table(findings.corners(design, spread)) if spread.corners else "",
            markup.table(findings.drift(found.drift)),
        ),
        markup.section("Bond layers", *_bonds(design, found)),
        markup.section("Mismatched loads", *map(markup.table, findings.independence(found.independence))),
        markup.section("Power", markup.table(findings.power(found.power))),
        markup.section(
            "Spec and board",
            markup.table(Table([["Spec as understood", ""], *spec_rows(design.spec)], design.board.notes, True)),
        ),
        markup.section(
            "What the model leaves out",
            markup.paragraph(f"The model is `{design.model}`: {MODELS[design.model]}. It leaves out:"),
            markup.bullets(design.omissions),
        ),
        f"<footer>Predicted by synth-coupler {__version__}.</footer>\n</body>\n</html>\n",
    ]
    return "\n".join(filter(None, parts)).encode()


def _verdict(design: Design, found: Study, comparison: Comparison | None) -> str:
    spread, stated = found.spread, design.spec.require != Require()
    checks = _checks(design, found)
    missed = bool(design.unmet) if stated else any(row[-1] == "missed" for row in checks.rows)
    kind = "bad" if missed else "good" if spread.passed >= GOAL else "fair"
    limits = "its requirements" if stated else "the default limits"
    headline = f"The design {'misses' if missed else 'meets'} {limits}. The yield is {findings.percent(spread.passed)}."
    lines = findings.yield_text(design, spread)
    if design.model != "planar":
        lines.append(f"The `{design.model}` model leaves out the bends, which can bring directivity down to 18 dB.")
    if comparison:
        lines.append(findings.fit_text(design, comparison))
    box = f'<div class="verdict {kind}"><p><strong>{headline}</strong></p>{"".join(map(markup.paragraph, lines))}</div>'
    warnings = markup.bullets([*design.warnings, *(comparison.warnings if comparison else ())])
    return f'<section id="verdict">{box}\n{markup.table(checks)}<div class="quiet">{warnings}</div></section>'


def _checks(design: Design, found: Study) -> Table:
    """Each figure of the nominal board, with loss, beside its limit."""
    limits, figures = found.spread.limits, design.with_loss
    rows = [["Nominal board, over the band, with loss (dB)", "predicted", "limit", ""]]

    def at_least(name: str, value: float, limit: float | None) -> None:
        held = ["", ""] if limit is None else [f"at least {limit:g}", "met" if value >= limit else "missed"]
        rows.append([name, findings.high(value), *held])

    for each, target in zip(figures.couplings, nominal_couplings(design.spec, figures), strict=True):
        slack, held = limits.coupling_tolerance, ["", ""]
        if slack is not None:
            met = max(each.max_db - target, target - each.min_db) <= slack
            held = [f"{target:.4g} ± {slack:g}", "met" if met else "missed"]
        rows.append([f"coupling to port {each.port}", f"{each.min_db:.3f} to {each.max_db:.3f}", *held])
        at_least(f"directivity, port {each.port} over {each.isolated_port}", each.directivity_db, limits.directivity)
    at_least("return loss, worst port", min(figures.return_loss_db), limits.return_loss)
    rows.append(["insertion loss", f"{figures.insertion_loss_db:.3f}", "", ""])
    return Table(rows, worded=True)


def _legend(design: Design) -> str:
    levels = " The coupled line lies on the upper level." if design.spec.geometry == "broadside" else ""
    vias = f" {len(design.layout.vias)} tuning vias are in red." if design.layout.vias else ""
    return f"Signal copper from above, with the upper plane removed. Lengths are in {design.spec.units}.{levels}{vias}"


def _dimensions(design: Design) -> Table:
    units = design.spec.units
    rows = [[f"Dimensions ({units})", design.model, "cohn", ""]]
    rows += [[r.key, table.length(r.value, units), table.length(r.cohn, units), r.meaning] for r in table.rows(design)]
    return Table(rows if design.cohn else [[key, value, meaning] for key, value, _, meaning in rows], worded=True)


def _bonds(design: Design, found: Study) -> list[str]:
    if not found.bonds:
        return []
    lead = (
        "The spec names no bond between the cores, and a real board has one. This is what the usual ones would do to "
        "the copper as it is drawn. To design for one, put its block below in place of the spec's `substrate`."
    )
    blocks = [f"# {findings.bond_name(design.spec, bond)}\n{bond.substrate}" for bond in found.bonds]
    shown = markup.table(findings.bonds(design, found.bonds))
    return [
        f'<div class="block">{markup.paragraph(lead)}{shown}</div>',
        *(f"<pre>{markup.text(b)}</pre>" for b in blocks),
    ]
