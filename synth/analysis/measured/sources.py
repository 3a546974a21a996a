"""Each way of naming a measurement: a file or a network, with or without the coupler's ports."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from numbers import Integral
from typing import Any, Protocol, runtime_checkable

import numpy as np

from synth.analysis.measured.cleaning import cleaned
from synth.analysis.measured.columns import read_columns
from synth.analysis.measured.recording import Fault, Recording, read_lines
from synth.analysis.measured.touchstone_reader import is_touchstone_header, read_touchstone
from synth.core.constants import Complex, Real
from synth.core.errors import SpecError
from synth.geometry.coupler import terminals

_HEAD = 500  # lines, within which a Touchstone file has its option line


@dataclass(frozen=True, eq=False)
class Measurement:
    """One file, against the coupler's own port impedances. A wave that was not measured is zero throughout."""

    path: str  # or a network's name
    ports: tuple[int, ...]  # the coupler's, on each of the analyser's
    frequencies: Real  # Hz
    s: Complex  # shaped (frequency, port out, port in), by the analyser's ports
    phased: bool = True  # or else only the magnitudes were saved

    def waves(self) -> list[tuple[int, int, Complex]]:
        """Each measured S, with the indices of the coupler's ports that it leaves and enters by."""
        pairs = zip(*np.nonzero(self.s.any(axis=0)), strict=True)
        return [(self.ports[i] - 1, self.ports[j] - 1, self.s[:, i, j]) for i, j in pairs]


@runtime_checkable
class _Network(Protocol):
    """What is used of a `skrf.Network`."""

    @property
    def f(self) -> Any: ...
    @property
    def s(self) -> Any: ...
    @property
    def z0(self) -> Any: ...


Data = str | os.PathLike[str] | _Network
Source = Data | tuple[Data, Sequence[int] | int] | Measurement


def read_all(
    sources: Iterable[Source], band: Sequence[float], sweep: Real, lines: Sequence[float], outputs: Sequence[str] = ()
) -> tuple[Measurement, ...]:
    """Each is `FILE`, `FILE:2,1` with the coupler's ports, a network, or a pair of either and its ports.

    `lines` holds the impedance of each line's ports. Frequencies outside the `sweep` are dropped. A SpecError has a
    line for each fault.
    """
    impedances = [lines[place % len(lines)] for place in terminals(len(lines))]
    found, faults = [], []
    for number, source in enumerate(sources, 1):
        if isinstance(source, Measurement):
            found.append(source)
            continue
        data, ports = _parted(source)
        name = name_of(data, f"measurement {number}")
        try:
            recording = recording_of(data, band, outputs)
            ports = _checked(_whole_numbers(ports), len(impedances), recording, data)
            if len(ports) > recording.s.shape[1]:
                recording = _as_transmission(recording)
            frequencies, s = cleaned(recording, band, sweep, [impedances[port - 1] for port in ports])
            found.append(Measurement(name, ports, frequencies, s, recording.phased))
        except Fault as fault:
            faults.append(f"{name}{fault}")
    if faults:
        raise SpecError("\n".join(faults))
    return tuple(found)


def name_of(data: object, otherwise: str) -> str:
    """For messages and tables."""
    return (os.fspath(data) if isinstance(data, str | os.PathLike) else getattr(data, "name", None)) or otherwise


def recording_of(data: object, band: Sequence[float], outputs: Sequence[str] = ()) -> Recording:
    """A file is known by its content, unless it is named as a Touchstone file is."""
    if isinstance(data, str | os.PathLike):
        path = os.fspath(data)
        lines = read_lines(path)
        head = list(islice(lines, _HEAD))
        if any(os.path.exists(output) and os.path.samefile(output, path) for output in outputs):
            raise Fault("is an output too, and a measurement is never overwritten; choose another name for -o")
        extension = re.search(r"\.(?:s([1-9]\d?)p|ts)$", path.lower())
        if extension or any(is_touchstone_header(line) for _, line in head):
            return read_touchstone(chain(head, lines), int(extension[1]) if extension and extension[1] else None)
        return read_columns(chain(head, lines), sum(band) / 2)
    if not isinstance(data, _Network):
        raise Fault(f"is a {type(data).__name__}, not a path, a skrf.Network, or a pair of either and its ports")
    if not len(data.f):
        raise Fault("holds no data")
    s, references = np.asarray(data.s, complex), np.asarray(data.z0, complex)
    return Recording(np.asarray(data.f, float), s, references, getattr(data, "s_def", "power"))


def _parted(source: object) -> tuple[object, object]:
    """The data and its ports, as they were given."""
    if isinstance(source, tuple | list) and len(source) == 2:
        return source[0], source[1]
    if isinstance(source, str | os.PathLike) and not os.path.exists(source):
        named = re.fullmatch(r"(.+): *(\d{1,9}(?: *, *\d{1,9})*)", os.fspath(source))
        if named:
            return named[1], tuple(map(int, named[2].split(",")))
    return source, ()


def _whole_numbers(ports: Any) -> tuple[int, ...]:
    listed = list(ports) if isinstance(ports, tuple | list | range | np.ndarray) else [ports]
    if not all(isinstance(port, Integral) for port in listed):
        raise Fault("its ports must be whole numbers, as in (1, 3). Give each measurement as an argument of its own.")
    return tuple(map(int, listed))


def _checked(ports: tuple[int, ...], count: int, found: Recording, data: object) -> tuple[int, ...]:
    """The coupler's port on each of the analyser's. A single trace with two ports is a transmission."""
    measured, passing = found.s.shape[1], found.trace and found.trace[0] != found.trace[1]
    if measured > count:
        raise Fault(f"has {measured} ports, and this coupler has {count}")
    example = ((1, 3, 2) if count == 4 else (2, 1, 5, 4, 3))[: 2 if passing else measured]
    written = f"--measured {data}:{','.join(map(str, example))}"
    how = f"in the analyser's order, as in {f'(network, {example})' if isinstance(data, _Network) else written}"
    if found.trace and passing and len(ports) != 2:
        raise Fault(f"holds the transmission S{found.trace[0]}{found.trace[1]}. Name both of its ports {how}")
    if not ports and measured < count:
        raise Fault(f"has {measured} of this coupler's {count} ports. Name them {how}")
    if ports and len(ports) != measured and (measured, len(ports)) != (1, 2):
        raise Fault(f"has {measured} port{'s' * (measured > 1)}, but {len(ports)} named")
    if len(set(ports)) < len(ports) or not set(ports) <= set(range(1, count + 1)):
        raise Fault(f"the ports that are named must differ, and lie from 1 to {count}")
    return ports or tuple(range(1, count + 1))


def _as_transmission(found: Recording) -> Recording:
    """From the first port to the second, unless the file names a trace that runs the other way."""
    s = np.zeros((len(found.s), 2, 2), complex)
    out = 0 if found.trace and found.trace[0] < found.trace[1] else 1
    s[:, out, 1 - out] = found.s[:, 0, 0]
    return replace(found, s=s)
