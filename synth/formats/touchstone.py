"""The predicted S-parameters as Touchstone: version 1, or 2.0 where the ports' impedances differ."""

import textwrap
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from synth.core.constants import Complex
from synth.formats.text import ascii_line
from synth.geometry.layout import role_name
from synth.synthesis.design import Design
from synth.version import __version__

if TYPE_CHECKING:
    import skrf


def render(design: Design) -> bytes:
    """Return the Touchstone file, in Hz and as real and imaginary parts."""
    network = design.prediction.network
    impedances = [f"{impedance:.12g}" for impedance in network.impedances]
    head, tail = [f"# Hz S RI R {impedances[0]}"], []
    if len(set(impedances)) > 1:
        counts = [f"[Number of Ports] {len(impedances)}", f"[Number of Frequencies] {len(network.frequencies)}"]
        head = ["[Version] 2.0", *head, *counts, f"[Reference] {' '.join(impedances)}", "[Network Data]"]
        tail = ["[End]"]
    data = (
        line for frequency, s in zip(network.frequencies, network.s, strict=True) for line in _data_lines(frequency, s)
    )
    return "\n".join([*(f"! {comment}" for comment in _comments(design)), *head, *data, *tail, ""]).encode("ascii")


def as_skrf(design: Design) -> "skrf.Network":
    """Return what the file holds, with every digit, in arrays of its own."""
    import skrf

    network = design.prediction.network
    frequency = skrf.Frequency.from_f(network.frequencies.copy(), unit="Hz")
    frequency.unit = "GHz" if design.spec.band[1] >= 1e9 else "MHz"  # of its plots
    impedances = np.tile(network.impedances, (len(network.s), 1))  # one row is ambiguous with as many frequencies
    exported = skrf.Network(frequency=frequency, s=network.s.copy(), z0=impedances, name=design.spec.name)
    exported.comments = "\n".join(comment for comment in _comments(design) if not comment.startswith("Port["))
    exported.port_names = list(port_names(design))
    return exported


def _comments(design: Design) -> Iterator[str]:
    """Yield the comments. Readers act on some by their first words, so each line of free text starts with a label."""
    yield f"Predicted by synth-coupler {__version__}"
    yield f"Name: {ascii_line(design.spec.name)}"
    yield f"Model: {design.model}"
    yield f"Reference planes: {design.prediction.reference_planes}"
    for omission in design.prediction.omissions:
        yield from (f"Left out: {line}" for line in textwrap.wrap(ascii_line(omission), 200))
    yield from (f"Port[{number}] = {name}" for number, name in enumerate(port_names(design), 1))


def port_names(design: Design) -> Iterator[str]:
    """Yield each port's role, in order of number."""
    ports = design.prediction.circuit.ports
    for port in ports:
        line = f" (line {port.line + 1})" if design.spec.lines > 2 and port.role in ("coupled", "isolated") else ""
        load = ", terminated on the board" if port.terminated else ""
        yield f"{role_name(port, ports)}{line}{load}"


def _data_lines(frequency: float, s: Complex) -> Iterator[str]:
    """Yield the lines of one frequency. Each row of the matrix starts a line, and breaks after four values."""
    prefix = repr(float(frequency)).removesuffix(".0")
    for row in s.tolist():
        for start in range(0, len(row), 4):
            yield prefix + "".join(f" {value.real: .11e} {value.imag: .11e}" for value in row[start : start + 4])
            prefix = " " * len(prefix)
