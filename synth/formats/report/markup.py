"""HTML from text. Every word is escaped, so none can become markup."""

import base64
import re
from collections.abc import Iterable
from html import escape

from synth.formats.tables.table import Table

STYLE = """
@page { margin: 14mm 12mm; }
body { font: 10pt/1.45 system-ui, "Segoe UI", "DejaVu Sans", sans-serif; color: #1c2330; background: white;
  max-width: 186mm; margin: 2em auto; padding: 0 1em; print-color-adjust: exact; -webkit-print-color-adjust: exact; }
h1 { font-size: 19pt; margin: 0; overflow-wrap: anywhere; }
h2 { font-size: 12.5pt; margin: 1.5em 0 .5em; border-bottom: 1px solid #b4bac4; break-after: avoid; }
p, ul { margin: .4em 0; }
ul { padding-left: 1.2em; }
img { display: block; width: 100%; height: auto; }
figure { margin: .6em 0; }
figure, tr, pre, .block, .verdict { break-inside: avoid; }
.block { margin: 1em 0; overflow-x: auto; }
table { border-collapse: collapse; width: 100%; font-size: 8.5pt; font-variant-numeric: tabular-nums; }
th, td { padding: .15em .5em; text-align: left; vertical-align: top; }
th { border-bottom: 1px solid #5d6675; vertical-align: bottom; }
tbody tr:nth-child(even) { background: #f2f4f7; }
.number { text-align: right; }
td.number { white-space: nowrap; }
.quiet, figcaption, footer { color: #5d6675; font-size: 8.5pt; overflow-wrap: anywhere; }
.verdict { border-left: 5px solid; padding: .4em 1em; margin: 1em 0; }
.verdict strong { font-size: 12.5pt; }
.good { border-color: #1d7a46; background: #eaf6ef; }
.fair { border-color: #b97800; background: #fdf5e3; }
.bad { border-color: #b3261e; background: #fcecea; }
code, pre { font-family: ui-monospace, Consolas, "DejaVu Sans Mono", monospace; font-size: .92em; }
pre { background: #f2f4f7; padding: .5em .8em; margin: .5em 0; font-size: 8pt; white-space: pre-wrap; }
footer { margin-top: 2em; }
@media print { body { margin: 0 auto; padding: 0; } .block { overflow: visible; } }
"""


def prose(text: str) -> str:
    """Escape one of our own sentences, and set its `keys` as code."""
    return re.sub(r"`([^`]+)`", r"<code>\1</code>", escape(text))


def paragraph(text: str, css_class: str = "") -> str:
    """Return a paragraph, with a class if one is given."""
    return f'<p class="{css_class}">{prose(text)}</p>' if css_class else f"<p>{prose(text)}</p>"


def bullets(sentences: Iterable[str]) -> str:
    """Return a list, or nothing for no sentences."""
    items = "".join(f"<li>{prose(sentence[:1].upper() + sentence[1:])}</li>" for sentence in sentences)
    return f"<ul>{items}</ul>" if items else ""


def table(content: Table) -> str:
    """Return a table with its notes below it."""

    def row(cells: Iterable[str], tag: str) -> str:
        classes = ("" if side == "<" else ' class="number"' for side in content.align)
        return "".join(
            f"<{tag}{css_class}>{escape(cell)}</{tag}>" for cell, css_class in zip(cells, classes, strict=True)
        )

    head, *rows = content.rows
    body = "\n".join(f"<tr>{row(cells, 'td')}</tr>" for cells in rows)
    grid = f"<table><thead><tr>{row(head, 'th')}</tr></thead><tbody>\n{body}\n</tbody></table>"
    return f'<div class="block">{grid}{"".join(paragraph(note, "quiet") for note in content.notes)}</div>'


def figure(svg: bytes, alt: str, caption: str = "") -> str:
    """Embed an SVG as an image, so that no two drawings share their ids or their styles."""
    image = f'<img alt="{escape(alt)}" src="data:image/svg+xml;base64,{base64.b64encode(svg).decode()}">'
    return f"<figure>{image}{f'<figcaption>{prose(caption)}</figcaption>' if caption else ''}</figure>"


def section(title: str, *parts: str) -> str:
    """Return a titled section, or nothing if it would be empty."""
    anchor = re.sub(r"\W+", "-", title.lower())
    return "\n".join([f'<section id="{anchor}"><h2>{escape(title)}</h2>', *parts, "</section>"]) if any(parts) else ""
