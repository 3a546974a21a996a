"""The measurements of a coupon's thru, reflect and line standards."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from synth.analysis.measured.cleaning import cleaned
from synth.analysis.measured.recording import Fault
from synth.analysis.measured.sources import Data, Measurement, name_of, recording_of
from synth.core.constants import Real
from synth.core.errors import SpecError

_NAMES = ("thru", "reflect", "line")
_HALF = 0.5  # a thru or a line passes more of a wave than this, and a reflect returns more


@dataclass(frozen=True, eq=False)
class Standards:
    """Each is a two-port. The reflect's holds its reading on each of the analyser's ports."""

    thru: Measurement
    reflect: Measurement
    lines: tuple[Measurement, ...]  # in the coupon's order


GivenStandards = Mapping[str, Data | Sequence[Data]] | Sequence[Data | Sequence[Data]] | Standards


def read_standards(
    given: GivenStandards, band: Sequence[float], sweep: Real, impedance: float, outputs: Sequence[str] = ()
) -> Standards:
    """By the names on the coupon, or in the order thru, reflect, lines. The reflect may be two files, one a port."""
    if isinstance(given, Standards):
        return given
    found: dict[str, list[Measurement]] = {}
    faults = []
    for kind, listed in _by_kind(given).items():
        for data in listed:
            name = name_of(data, f"the {kind}")
            try:
                recording = recording_of(data, band, outputs)
                ports = tuple(range(1, recording.s.shape[1] + 1))
                read = cleaned(recording, band, sweep, [impedance] * len(ports))
                found.setdefault(kind, []).append(_checked(Measurement(name, ports, *read, recording.phased), kind))
            except Fault as fault:
                faults.append(f"{name}{fault}")
    if faults:
        raise SpecError("\n".join(faults))
    return Standards(found["thru"][0], _on_both_ports(found["reflect"]), tuple(found["line"]))


def _by_kind(given: object) -> dict[str, list[object]]:
    if isinstance(given, tuple | list):
        given = dict(zip(_NAMES, (given[:1], given[1] if len(given) > 1 else (), given[2:]), strict=True))
    if not isinstance(given, Mapping):
        raise SpecError("standards: give them by name, as in {'thru': ..., 'reflect': ..., 'line': ...}")
    found: dict[str, list[object]] = {name: [] for name in _NAMES}
    for name in sorted(given, key=lambda name: str(name).lower()):
        kind = str(name).lower().rstrip("0123456789s").replace("through", "thru")
        if kind not in found:
            raise SpecError(f"standards: {name!r} is none of thru, reflect and line")
        found[kind] += given[name] if isinstance(given[name], tuple | list) else [given[name]]
    if missing := [name for name, listed in found.items() if not listed]:
        raise SpecError(f"standards: a calibration needs the {' and the '.join(missing)} too")
    if len(found["thru"]) > 1 or len(found["reflect"]) > 2:
        raise SpecError("standards: give one thru, and the reflect once or else once for each of the analyser's ports")
    return found


def _checked(file: Measurement, kind: str) -> Measurement:
    sizes = np.abs(file.s).mean(axis=0)
    if not file.phased:
        raise Fault("holds no phases, which a calibration needs")
    if kind == "reflect" and (len(sizes) > 2 or sizes.diagonal().max() < _HALF):
        raise Fault("is given as the reflect, but is not a one-port or a two-port that reflects most of a wave")
    if kind != "reflect" and (len(sizes) != 2 or not sizes[[0, 1], [1, 0]].all()):
        raise Fault(f"is given as the {kind}, which needs all four S-parameters of a two-port")
    if kind != "reflect" and sizes[1, 0] < _HALF:
        raise Fault(f"is given as the {kind}, but passes less than half of a wave")
    return file


def _on_both_ports(files: Sequence[Measurement]) -> Measurement:
    """The first file gives the analyser's first port, and the last its second. A lone reading stands for both."""
    first, last = files[0], files[-1]
    if not np.array_equal(first.frequencies, last.frequencies):
        raise SpecError(f"{last.path}: its frequencies are not those of {first.path}")
    s = np.zeros((len(first.s), 2, 2), complex)
    for side, file in enumerate((first, last)):
        reflecting = [wave for wave in np.diagonal(file.s, axis1=1, axis2=2).T if np.abs(wave).mean() >= _HALF]
        s[:, side, side] = reflecting[-side]
    return replace(first, ports=(1, 2), s=s)
