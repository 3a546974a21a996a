"""Tables and lists, their form on a terminal, and numbers as they are printed."""

import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from synth.core.units import MM_PER_MIL
from synth.solvers.figures import Coupling
from synth.spec.spec import Spec
from synth.synthesis.design import Design


@dataclass(frozen=True)
class Table:
    """Rows under a row of headings, whose first is the title, and then notes."""

    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()
    worded: bool = False  # the last column holds words, not numbers

    @property
    def align(self) -> str:
        """A `<` or `>` for each column."""
        return "<" + ">" * (len(self.rows[0]) - 1 - self.worded) + "<" * self.worded

    def __str__(self) -> str:
        rows = [self.rows[0], *([f"  {name}", *cells] for name, *cells in self.rows[1:])]
        forms = [f"{side}{max(map(len, column))}" for side, *column in zip(self.align, *rows, strict=False)]
        return listed("\n".join("   ".join(map(format, row, forms)).rstrip() for row in rows), self.notes)


def listed(heading: str, sentences: Iterable[str]) -> str:
    """A wrapped list under a heading."""
    items = (textwrap.fill(sentence, 100, initial_indent="  - ", subsequent_indent="    ") for sentence in sentences)
    return "\n".join([heading, *items])


BEYOND = 100.0  # dB: a directivity or a return loss above this says nothing about a board


def length(spec: Spec, value: float, decimals: int = 3) -> str:
    """In the spec's units: mm to these decimals, or mil to two."""
    return f"{value / MM_PER_MIL:z.2f}" if spec.units == "mil" else f"{value:z.{decimals}f}"


def with_unit(spec: Spec, value: float) -> str:
    """The same with its unit, and with no zeros at its end."""
    return f"{length(spec, value).rstrip('0').rstrip('.')} {spec.units}"


def layer(spec: Spec, value: float) -> str:
    """A dielectric's thickness, with all the digits that a fab lists."""
    return with_unit(spec, value) if spec.units == "mil" else f"{round(value, 4):g} mm"


def fine(spec: Spec, value: float) -> str:
    """A foil's thickness or a tolerance."""
    return with_unit(spec, value) if spec.units == "mil" else f"{1e3 * value:.4g} µm"


def high(value: float) -> str:
    """A directivity or a return loss."""
    return f"{value:.1f}" if value < BEYOND else f"over {BEYOND:.0f}"


def coupling(figure: Coupling) -> str:
    """Its middle and its ripple."""
    return f"{figure.middle_db:.3f} ± {figure.ripple_db:.3f}"


def directivity(design: Design, figure: Coupling) -> str:
    """The figure's name. A meter's is read at the coupled port alone."""
    over = "" if design.spec.reversed_lines else f" over {figure.isolated_port}"
    return f"directivity, port {figure.port}{over}"


def band(spec: Spec) -> str:
    """The band, or the one frequency."""
    scale, unit = (1e9, "GHz") if spec.band[1] >= 1e9 else (1e6, "MHz")
    return "–".join(dict.fromkeys(f"{edge / scale:.5g}" for edge in spec.band)) + f" {unit}"


def kind(design: Design) -> str:
    """The coupler in a line."""
    spec, sections = design.spec, len(design.sections)
    couplings = " + ".join(f"{coupling:g} dB" for coupling in spec.couplings)
    ways = " and ".join(dict.fromkeys(spec.directions)) if spec.reversed_lines else "dual" * (spec.lines == 3)
    shape = "folded" if design.circuit.coupler.folded else "short" * bool(spec.length)
    name = " ".join(filter(None, [couplings, ways, shape, design.circuit.topology.name]))
    ports = " / ".join(f"{z:g} Ω" for z in dict.fromkeys((spec.impedance, *spec.line_impedances)))
    parts = [f"{name} stripline coupler", f"{sections} sections" * (sections > 1), band(spec), ports]
    return "  ·  ".join(filter(None, parts))
