"""The launches calibrated out with the coupon's thru, reflect and line standards (Marks 1991), by scikit-rf."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from synth.analysis.fit.measured_launch import BareEnd, MeasuredLaunch, two_port
from synth.analysis.fit.measured_waves import delay_of, rms
from synth.analysis.measured import Measurement, Standards
from synth.analysis.tolerance.perturbed import resampled
from synth.core.constants import C0, Complex, Real
from synth.core.errors import SpecError
from synth.core.network import Network
from synth.geometry.board.board import Standard
from synth.solvers.figures import Roles
from synth.solvers.launch.end import End, joined
from synth.synthesis.prediction import Prediction, to_connectors

_NOTHING = np.array([[[0j, 1], [1, 0]]])  # S of a two-port of no length
_LEAST_ANGLE = 20.0  # degrees, by which a line must differ from the thru and from a half wave
_MOST_POINTS = 801
_UNLIKE = 0.1  # the most RMS by which the thru's two launches may differ
_SLOWER = 0.15  # the most by which a line's delay may differ from the design's, as a share


@dataclass(frozen=True, eq=False)
class Calibration:
    """What is left of the design and of its measurements between the standards' reference planes."""

    nominal: Prediction
    files: tuple[Measurement, ...]
    ports: tuple[int, ...]  # whose launch is the standards'; the others keep theirs
    launch: MeasuredLaunch


def calibrated(
    alone: Prediction, whole: Prediction, files: Sequence[Measurement], measured: Standards, drawn: Sequence[Standard]
) -> Calibration:
    """`alone` is the coupler's prediction, and `whole` the board's. `drawn` are the coupon's standards."""
    thru, _, *lines = drawn
    if len(measured.lines) != len(lines):
        names = " and ".join(line.name for line in lines)
        raise SpecError(f"standards: {len(measured.lines)} measured for a line, and this coupon has {names}")
    ends, stack = whole.circuit.ends, whole.circuit.stack
    model = ends[Roles.of(whole.circuit.ports).input].launch
    delays = np.array([line.length for line in lines]) / stack.wavelength(1.0)
    frequencies = _served(measured, delays, whole.band)
    s = _error_box(measured, frequencies, [line.length for line in lines], (C0 / stack.wavelength(1.0)) ** 2)
    launch = MeasuredLaunch(frequencies, s, End(model, thru.plane), stack)
    same = [end.launch.shape == model.shape for end in ends]
    bare = (BareEnd(model, end.length - thru.plane) if cut else end for end, cut in zip(ends, same, strict=True))
    nominal = to_connectors(alone, tuple(bare))
    ports = tuple(number for number, cut in enumerate(same, 1) if cut)
    files = [_without_launches(file, launch, ports) for file in files]
    board = replace(nominal.wide, frequencies=nominal.wide.frequencies / _scale(files, nominal.wide))
    board = _coupled_as(files, board, [port.line for port in whole.circuit.ports])
    return Calibration(nominal, tuple(_without_echoes(file, launch, board, ports) for file in files), ports, launch)


def _served(measured: Standards, delays: Real, band: tuple[float, float]) -> Real:
    """The thru's frequencies that every standard covers, and at which a line is long enough and not too long."""
    files, frequencies = (measured.thru, measured.reflect, *measured.lines), measured.thru.frequencies
    low, high = max(file.frequencies[0] for file in files), min(file.frequencies[-1] for file in files)
    angles = 360 * np.outer(frequencies, delays)
    served = ((angles >= _LEAST_ANGLE - 1e-6) & (angles <= 180 - _LEAST_ANGLE + 1e-6)).any(axis=1)
    frequencies = frequencies[served & (frequencies >= low * (1 - 1e-9)) & (frequencies <= high * (1 + 1e-9))]
    if not len(frequencies) or frequencies[0] > band[1] or frequencies[-1] < band[0]:
        raise SpecError("standards: they share no frequency in the band. Measure them all on one sweep.")
    return np.unique(frequencies[np.linspace(0, len(frequencies) - 1, _MOST_POINTS).round().astype(int)])


def _error_box(measured: Standards, frequencies: Real, lengths: Sequence[float], er: float) -> Complex:
    """S of a launch, with the analyser's side first: the mean of the thru's two."""
    import skrf
    from skrf.calibration import NISTMultilineTRL

    files = (measured.thru, measured.reflect, *measured.lines)
    thru, reflect, *lines = (resampled(file.frequencies, file.s, frequencies) for file in files)
    for file, line, length in zip(measured.lines, lines, lengths, strict=True):
        found = delay_of(frequencies, line[:, 1, 0] / thru[:, 1, 0])[0] * C0 / np.sqrt(er)
        if abs(found / length - 1) > _SLOWER:
            raise SpecError(
                f"{file.path}: is {found:.3g} mm longer than the thru, and this coupon's line is {length:g} mm longer. "
                "Are the standards' files mixed up, or from another board?"
            )
    axis = skrf.Frequency.from_f(frequencies, unit="Hz")
    networks = [skrf.Network(frequency=axis, s=s) for s in (thru, reflect, *lines)]
    none = skrf.Network(
        frequency=axis, s=np.zeros(len(frequencies), complex)
    )  # the analyser's own calibration has them
    metres = [0.0, *(length / 1000 for length in lengths)]
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        terms = NISTMultilineTRL(
            networks, [1], metres, er_est=er, gamma_root_choice="estimate", switch_terms=(none, none)
        ).coefs
    names = ("directivity", "reflection tracking", "source match")
    first, second = (np.array([terms[f"{way} {name}"] for name in names]) for way in ("forward", "reverse"))
    if not rms(first - second) < _UNLIKE:
        raise SpecError(
            "standards: they give the thru two unlike launches. Calibrate the analyser at the ends of its cables "
            "before you measure them, and measure the reflect on each of its ports."
        )
    outer, squared, inner = (first + second) / 2
    way = np.exp(-2j * np.pi * frequencies * delay_of(frequencies, squared)[0] / 2)
    return two_port(outer, way * np.sqrt(squared / way**2), inner)


def _without_launches(file: Measurement, launch: MeasuredLaunch, ports: Sequence[int]) -> Measurement:
    """At the frequencies that the standards serve."""
    if not (file.phased and file.s.any(axis=0).all()):
        raise SpecError(f"{file.path}: lacks some S-parameters or their phases, so standards cannot correct it")
    keep = (file.frequencies >= launch.frequencies[0] * (1 - 1e-9)) & (
        file.frequencies <= launch.frequencies[-1] * (1 + 1e-9)
    )
    if not keep.any():
        raise SpecError(f"{file.path}: shares no frequency with the standards. Measure them all on one sweep.")
    frequencies = file.frequencies[keep]
    undone = np.asarray(np.linalg.inv(resampled(launch.frequencies, launch.s, frequencies)), complex)[:, ::-1, ::-1]
    ends = [undone if port in ports else np.broadcast_to(_NOTHING, undone.shape) for port in file.ports]
    return replace(file, frequencies=frequencies, s=joined(file.s[keep], ends))


def _scale(files: Sequence[Measurement], board: Network) -> float:
    """The factor on the model's frequencies that gives it the files' phases, as another εr would."""
    scale = 1.0
    for _ in range(3):
        along = size = 0.0
        for file in files:
            own, at = np.array(file.ports) - 1, scale * file.frequencies
            model, above = (resampled(board.frequencies, board.s[:, own][:, :, own], at * by) for by in (1, 1.001))
            along += np.vdot(above - model, file.s - model).real
            size += np.vdot(above - model, above - model).real
        scale = float(np.clip(scale * (1 + 0.001 * along / (size or 1.0)), 1 - _SLOWER, 1 + _SLOWER))
    return scale


def _coupled_as(files: Sequence[Measurement], board: Network, lines: Sequence[int]) -> Network:
    """With the waves between each two lines as strong as the files have them, as another etch would make them."""
    along, size = np.full((2, max(lines) + 1, max(lines) + 1), 1e-12)
    for file in files:
        model = resampled(board.frequencies, board.s, file.frequencies)
        for out, into, wave in file.waves():
            if lines[out] != lines[into] and rms(wave) < 2 * rms(own := model[:, out, into]):  # so not an echo
                along[lines[out], lines[into]] += np.vdot(own, wave).real
                size[lines[out], lines[into]] += np.vdot(own, own).real
    return replace(board, s=board.s * np.clip(along / size, 0.7, 1.4)[np.ix_(lines, lines)])


def _without_echoes(file: Measurement, launch: MeasuredLaunch, board: Network, ports: Sequence[int]) -> Measurement:
    """An idle port's launch cannot be taken off. But its echo is known, and the model gives the way that it takes."""
    idle, own = set(ports) - set(file.ports), np.array(file.ports) - 1
    model = resampled(board.frequencies, board.s, file.frequencies)
    echo = resampled(launch.frequencies, launch.s[:, 1, 1], file.frequencies)
    ends = [two_port(0 * echo, 1 + 0 * echo, echo * (port in idle)) for port in range(1, model.shape[1] + 1)]
    return replace(file, s=file.s - (joined(model, ends) - model)[:, own][:, :, own])
