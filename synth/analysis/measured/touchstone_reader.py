"""Touchstone 1.0, 1.1, 2.0 and 2.1, with what analysers and solvers add to them.

scikit-rf's reader (2.3) is not used, since it silently misreads segmented sweeps, Keysight's `PortZ` impedances and
triangular two-ports, stops at decimal commas and information blocks, and names no line in its errors.
"""

import math
import re
from array import array
from dataclasses import dataclass, field

import numpy as np

from synth.analysis.measured.recording import (
    MAX_POINTS,
    UNITS,
    Fault,
    Lines,
    Recording,
    as_complex,
    parse_numbers,
    too_many_points,
)
from synth.core.constants import Array, Complex, Real

_OPTIONS = (tuple(UNITS), ("s", "y", "z", "g", "h"), ("ma", "db", "ri"))  # each default first
_NUMBER = r"(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?"
_PORT_IMPEDANCE = re.compile(rf"port *(\d{{1,3}}) *: *\+?({_NUMBER})(?: *([+-]) *j *({_NUMBER}))?")  # Port1:50+j0
_TRACE = re.compile(r"(?<![a-z0-9])(?:re|im|db|mag|ang)?s([1-9]),?([1-9])(?![0-9])")
_MIXED = re.compile(r"(?<![a-z])s(dd|dc|cd|cc|ds|sd)[1-9][1-9]\b")
_MIXED_MODE = "holds mixed-mode parameters; save single-ended ones"
_COUNTS = ("number of ports", "number of frequencies")
_CHOICES = {"matrix format": ("full", "lower", "upper"), "two-port data order": ("21_12", "12_21")}
_MOST_NUMBERS = 73 * MAX_POINTS  # of six ports
_MOST_STARTS = MAX_POINTS + 10_000  # with room for noise data
_NOISE_WIDTH = 5  # numbers in a line of a two-port's noise data
_BATCH = 4096  # frequencies at a time


def is_touchstone_header(line: str) -> bool:
    """Tell whether a line is one that only a Touchstone file has."""
    words = line.partition("!")[0].lower().replace("#", "# ").split()
    known = [word for word in words[1:] if any(word in kind for kind in _OPTIONS)]
    is_option_line = (
        words[:1] == ["#"] and len(known) > 1 and all(w in (*known, "r") or parse_numbers(w) for w in words[1:])
    )
    return is_option_line or line.lstrip().lower().startswith("[version]")


def read_touchstone(lines: Lines, ports: int | None) -> Recording:
    """Read a file. `ports` is its extension's number; without that, the keywords or the data's shape give it."""
    parser = _Parser()
    for number, raw_line in lines:
        line, _, comment = raw_line.partition("!")
        line = line.strip()
        if not line:
            parser.read_comment(comment.strip().lower())
        elif line[0] == "[":
            parser.read_keyword(line.lower(), number)
        elif parser.section in ("begin information", "noise data", "end"):
            continue
        elif line[0] == "#":
            parser.read_option_line(line[1:].lower(), number)
        else:
            parser.read_data(line, number)
    return parser.recording(ports)


@dataclass
class _Parser:
    """The state of a file that is being read, line by line."""

    options: tuple[str, ...] = ()  # the unit, the parameter and the form
    references: list[float] = field(default_factory=lambda: [50.0])
    keywords: dict[str, str] = field(default_factory=dict)
    section: str = ""  # the last keyword
    values: "array[float]" = field(default_factory=lambda: array("d"))
    starts: "array[int]" = field(default_factory=lambda: array("q"))  # in `values`, of each line with an odd count
    start_lines: "array[int]" = field(default_factory=lambda: array("q"))
    port_impedances: dict[int, complex] = field(default_factory=dict)  # that a comment gives by port number
    solver_impedances: "array[float]" = field(default_factory=lambda: array("d"))  # that follow each frequency
    in_impedances: bool = False  # the last line was of those, and the next may go on with them
    traces: set[tuple[int, int]] = field(default_factory=set)
    waves: str = "traveling"

    def read_comment(self, text: str) -> None:
        """Note port impedances and headings. Keysight's `PortZ` and HFSS's `Port Impedance` overrule the `#` line."""
        if text.startswith(("portz", "port impedance")):
            labelled = _PORT_IMPEDANCE.findall(text)
            for port, real, sign, imaginary in labelled:
                self.port_impedances[int(port) - 1] = complex(f"{real}{sign or '+'}{imaginary or 0}j".replace(",", "."))
            text = text.removeprefix("port impedance")
            self.in_impedances = not labelled
        if self.in_impedances and (impedances := parse_numbers(text)):
            self.solver_impedances.extend(impedances)
            return
        self.in_impedances = False
        if self.values:
            return
        if _MIXED.search(text) and text.startswith(("freq", "s2p", "s3p", "s4p", "re:", "db:", "mag:")):
            raise Fault(_MIXED_MODE)
        if text.startswith(("freq", "s1p", "params")):  # the heading of the columns, not a title or a file's name
            self.traces |= {(int(out), int(into)) for out, into in _TRACE.findall(text)}
        if match := re.match(r"s-parameter uses the (power|pseudo) definition", text):  # as scikit-rf writes it
            self.waves = match[1]

    def read_keyword(self, line: str, number: int) -> None:
        name, _, value = line[1:].partition("]")
        name, value = " ".join(name.replace("_", " ").split()), value.strip()
        if self.section == "end" or (self.section == "begin information" and name != "end information"):
            return
        if name.startswith("mixed-mode"):
            raise Fault(_MIXED_MODE, number)
        if name.startswith(("sparse", "binary")) or "pole" in name:
            raise Fault(f"[{name[:40]}] is not read; save a plain table of S-parameters", number)
        if name in _COUNTS and not re.fullmatch(r"0*[1-9][0-9]{0,8}", value):
            raise Fault(f"[{name.title()}] must be a whole number above zero", number)
        if name in _CHOICES and value not in _CHOICES[name]:
            raise Fault(f"[{name.title()}] must be one of {', '.join(_CHOICES[name])}", number)
        self.section, self.keywords[name] = name, value
        if name == "reference":
            self.references = []
            self.read_data(value, number)

    def read_option_line(self, line: str, number: int) -> None:
        """Read the `#` line, whose words may come in any order. Only the first such line counts."""
        if self.options:
            return
        words = re.sub(r"\br(?=[\d=])=?", "r ", line.replace(",", ".")).split()
        resistances = [word for word in words if re.fullmatch(rf"\+?{_NUMBER}", word)]
        if unknown := [w for w in words if w not in ("r", *resistances) and not any(w in kind for kind in _OPTIONS)]:
            example = "the line reads like `# GHz S DB R 50`"
            raise Fault(f"{unknown[0][:20]!r} is not a Touchstone option; {example}", number)
        self.options = tuple(next((word for word in words if word in kind), kind[0]) for kind in _OPTIONS)
        if self.options[1] != "s":
            raise Fault(f"holds {self.options[1].upper()}-parameters; save S-parameters", number)
        if resistances and "reference" not in self.keywords:
            self.references = list(map(float, resistances))

    def read_data(self, line: str, number: int) -> None:
        self.in_impedances = False
        numbers = parse_numbers(line)
        if numbers is None:
            raise Fault("is not a line of Touchstone data: it should hold only numbers", number)
        ports = int(self.keywords.get("number of ports", 0))
        if self.section == "reference" and (len(self.references) < ports or not ports):
            self.references += numbers
            return
        if len(numbers) % 2:  # a frequency and pairs; a line that goes on with them has pairs alone
            self.starts.append(len(self.values))
            self.start_lines.append(number)
        self.values.extend(numbers)
        if len(self.values) > _MOST_NUMBERS or len(self.starts) > _MOST_STARTS:
            raise too_many_points()

    def recording(self, extension_ports: int | None) -> Recording:
        if not self.values:
            raise Fault("holds no data")
        unit, _, form = self.options or [kind[0] for kind in _OPTIONS]
        shape = self.keywords.get("matrix format", "full")
        ports, table = self._table(int(self.keywords.get("number of ports", extension_ports or 0)), shape)
        if (promised := int(self.keywords.get("number of frequencies", len(table)))) != len(table):
            raise Fault(f"promises {promised} frequencies, and holds {len(table)}")
        rows, columns = (indices[: table.shape[1] // 2] for indices in self._matrix_indices(ports, shape))
        s = np.zeros((len(table), ports, ports), complex)
        for start in range(0, len(table), _BATCH):
            batch = slice(start, start + _BATCH)
            waves = as_complex(table[batch, 1::2], table[batch, 2::2], form)
            if shape != "full":
                s[batch, columns, rows] = waves
            s[batch, rows, columns] = waves
        trace = next(iter(self.traces)) if ports == len(self.traces) == 1 else None
        return Recording(table[:, 0] * UNITS[unit], s, self._references(len(table), ports), self.waves, trace)

    def _matrix_indices(self, ports: int, shape: str) -> tuple[Array, ...]:
        """Return each pair's row and column. Only a two-port is written by column, unless a keyword says not."""
        if shape != "full":
            return (np.triu_indices if shape == "upper" else np.tril_indices)(ports)
        indices = tuple(np.indices((ports, ports)).reshape(2, -1))
        return indices[::-1] if ports == 2 and self.keywords.get("two-port data order") != "12_21" else indices

    def _table(self, ports: int, shape: str) -> tuple[int, Real]:
        """Return the number of ports, and a row of numbers for each frequency."""
        values = np.frombuffer(self.values)
        starts = np.array(self.starts)
        counts = np.diff(starts, append=len(values))
        usual_count = int(np.bincount(counts[:99]).argmax()) if len(counts) else 0
        if len(counts) and counts[0] == 9:  # a two-port, whose noise data may have more lines
            usual_count = 9
        apparent_ports = math.isqrt(usual_count // 2)
        if usual_count != 1 + 2 * apparent_ports**2:
            apparent_ports = 0
        ports = ports or (2 if usual_count == _NOISE_WIDTH else apparent_ports)
        if not ports:
            raise Fault("its numbers fit no number of ports. Name it as a Touchstone file is named, such as .s2p.")
        width = 1 + (2 * ports**2 if shape == "full" else ports * (ports + 1))
        if ports == 2 and len(counts) and (counts == _NOISE_WIDTH).all():  # S11 and S21 alone, from a one-path analyser
            width = _NOISE_WIDTH
        elif ports == 2 and len(counts) and counts[-1] == _NOISE_WIDTH:
            last = np.flatnonzero(counts != _NOISE_WIDTH)[-1] + 1
            if values[starts[last]] <= values[starts[last - 1]]:  # noise data starts again from a lower frequency
                values, counts = values[: starts[last]], counts[:last]
        if len(counts) and starts[0] == 0 and (counts == width).all():
            return ports, values.reshape(-1, width)
        regular = len(counts) > 1 and apparent_ports and (counts == usual_count).all()
        if not regular and len(values) % width == 0 and (np.diff(values[::width]) > 0).all():  # lines broken anywhere
            return ports, values.reshape(-1, width)
        misfit = f"its numbers do not fit its number of ports, {ports}"
        if apparent_ports and apparent_ports != ports and shape == "full":
            raise Fault(f"{misfit}: they are those of a .s{apparent_ports}p file")
        if not len(counts) or starts[0]:
            raise Fault(f"is cut short, or {misfit}")
        first = int(np.argmax(counts != width))
        cause = f"this frequency has {counts[first]} numbers, and needs {width}"
        raise Fault(f"is cut short, or {misfit}: {cause}", self.start_lines[first])

    def _references(self, points: int, ports: int) -> Complex:
        if len(self.references) not in (1, ports):
            raise Fault(f"gives {len(self.references)} reference impedances for {ports} ports")
        if not self.solver_impedances:
            stated = np.broadcast_to(self.references, ports)
            return np.array([self.port_impedances.get(port, ohms) for port, ohms in enumerate(stated)], complex)
        # HFSS writes one for each port or, of terminals, a whole matrix.
        for count in (points, 1):
            if len(self.solver_impedances) == 2 * count * ports:
                return np.frombuffer(self.solver_impedances, complex).reshape(count, ports)
            if len(self.solver_impedances) == 2 * count * ports**2:
                matrices = np.frombuffer(self.solver_impedances, complex).reshape(count, ports, ports)
                diagonals = np.diagonal(matrices, axis1=1, axis2=2)
                if np.abs(matrices).sum() > 1.001 * np.abs(diagonals).sum():
                    raise Fault("its ports' impedances are coupled to each other. Export it renormalised to 50 ohm.")
                return diagonals
        raise Fault("its `Port Impedance` comments do not give each port's impedance at each frequency")
