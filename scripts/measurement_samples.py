"""Seeded boards with known errors, as an analyser would see them behind poor launches.

The launches are built and joined by scikit-rf, and the fit is told nothing about them.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import skrf
from skrf.media import DefinedGammaZ0

from synth import parse_spec
from synth.analysis.measured import GivenStandards
from synth.analysis.measuring import compare_design
from synth.solvers.circuit import scattering
from synth.solvers.deviation import Deviation
from synth.solvers.launch.end import End
from synth.solvers.section import field
from synth.spec.defaults import drawing_tolerances
from synth.synthesis.design import BuiltDesign, Design
from tests.designs import results_of

NOISE = 1e-3  # −60 dB RMS, on every S-parameter
RETURN_LOSS = (25.0, 35.0)  # dB, of each launch at the band's top
_CORE = "{material: RO4003C, thickness: 0.813 mm}"
WITH_COUPON = (
    "band: 2.4-2.5 GHz\ncoupling: 20 dB\nconnector: SMA\nlayout: {coupon: true}\n"
    "substrate: {material: RO4350B, ground_spacing: 1.524 mm, copper: 0.5 oz}"
)
SPECS = (
    "band: 1.7-2 GHz\ncoupling: 20 dB\nsubstrate: {material: RO4003C, ground_spacing: 3.048 mm, copper: 1 oz}",
    "band: 5.15-5.85 GHz\ncoupling: 15 dB\nsubstrate: {material: RO4350B, ground_spacing: 1.524 mm, copper: 0.5 oz}",
    "band: 1.7-2 GHz\ncoupling: [20, 30]\nsubstrate: {material: RT/duroid 5880, ground_spacing: 6.35 mm, copper: 1 oz}",
    "band: 1-3 GHz\ncoupling: 20 dB\nsections: 3\nsubstrate: {material: RO4003C, ground_spacing: 3.048, copper: 1 oz}",
    "band: 800-1000 MHz\ncoupling: 10 dB\nsubstrate: {material: FR-4, ground_spacing: 3.2 mm, copper: 1 oz}",
    "band: 2.4-2.5 GHz\ncoupling: 30 dB\nsubstrate: {material: RO4350B, ground_spacing: 1.016 mm, copper: 0.5 oz}",
    "band: 1.8-2.2 GHz\ncoupling: 6 dB\ngeometry: broadside\nsubstrate: {copper: 0.5 oz, layers: "
    f"[{_CORE}, signal down, {{material: RO4003C, thickness: 0.203 mm}}, signal, {_CORE}]}}",
    WITH_COUPON,
)
KINDS = ("capacitor", "inductor", "ladder", "line", "flat")


class Outcome(NamedTuple):
    """Of one board. Each array has the etch in mm, εr, and the thickness as a share; NaN where there is no estimate."""

    misses: np.ndarray  # the estimate less the truth
    margins: np.ndarray  # half the 95 % interval
    warnings: tuple[str, ...]

    @property
    def held(self) -> np.ndarray:
        """An estimate that is not given holds nothing."""
        return np.abs(self.misses) <= self.margins


@cache
def design_of(text: str, model: str = "field") -> BuiltDesign:
    return results_of(parse_spec(text), model).built


def launch(kind: str, axis: skrf.Frequency, top: float, size: float, shape: Sequence[float]) -> skrf.Network:
    """A lossless two-port that reflects `size` at `top` Hz. `shape` holds two numbers from 0 to 1."""
    found = abs(_launch(kind, skrf.Frequency(top, top, 1, "Hz"), top, size, shape).s[0, 0, 0])
    return _launch(kind, axis, top, size**2 / found, shape)


def _launch(kind: str, axis: skrf.Frequency, top: float, size: float, shape: Sequence[float]) -> skrf.Network:
    media, omega = DefinedGammaZ0(axis, z0=50, gamma=2j * np.pi * axis.f / top), 2 * np.pi * top  # a metre is a wave
    farads, henries = 2 * size / (50 * omega), 2 * size * 50 / omega
    if kind == "capacitor":
        return media.shunt_capacitor(farads)
    if kind == "inductor":
        return media.inductor(henries)
    if kind == "ladder":  # a pad and a via that partly cancel, some way apart
        turn, share = 0.01 + 0.1 * shape[0], 0.2 + 0.5 * shape[1]
        scale = 1 / abs(1 - share * np.exp(-4j * np.pi * turn))
        parts = media.shunt_capacitor(scale * farads), media.inductor(scale * share * henries)
        return parts[0] ** media.line(turn, "m") ** parts[1]
    if kind == "line":  # of another impedance, as a connector's bore may be
        turn = 0.03 + 0.12 * shape[0]
        ratio = np.exp(np.sign(shape[1] - 0.5) * np.arcsinh(size / np.sin(2 * np.pi * turn)))
        return DefinedGammaZ0(axis, z0=50 * ratio, z0_port=50, gamma=media.gamma).line(turn, "m")
    # The same at every frequency, in any phase. No real launch is like this, but a poor adapter's model often is.
    back, through = size * np.exp(2j * np.pi * shape[0]), np.sqrt(1 - size**2)
    return skrf.Network(frequency=axis, s=np.tile([[back, through], [through, -back.conjugate()]], (len(axis), 1, 1)))


def delay(axis: skrf.Frequency, seconds: float, loss_db: np.ndarray | float = 0.0) -> skrf.Network:
    way = np.exp(-2j * np.pi * axis.f * seconds) * 10 ** (-loss_db / 20)
    return skrf.Network(frequency=axis, s=way[:, None, None] * [[0, 1], [1, 0]])


def behind(board: skrf.Network, ends: Sequence[skrf.Network]) -> skrf.Network:
    """With a two-port on each port, whose own first port faces the analyser."""
    for port, end in enumerate(ends):
        board = skrf.network.connect(board, port, end, 1)
    return board


def noisy(network: skrf.Network, random: np.random.Generator, noise: float = NOISE) -> skrf.Network:
    added = random.normal(size=(*network.s.shape, 2)) @ [1, 1j] * noise / np.sqrt(2)
    return skrf.Network(frequency=network.frequency, s=network.s + added, z0=network.z0)


def made(design: Design, deviation: Deviation, frequencies: np.ndarray) -> skrf.Network:
    """Solved in full, and not as the change from the nominal board that the fit uses."""
    prediction = design.prediction
    solver = prediction.model.solver(design.layout, design.spec.band, (frequencies[0], frequencies[-1]))
    found = scattering(prediction.circuit.perturbed(deviation), frequencies, solver)
    return skrf.Network(frequency=skrf.Frequency.from_f(frequencies, unit="Hz"), s=found.s, z0=found.impedances)


def standards(design: BuiltDesign, deviation: Deviation, end: skrf.Network) -> dict[str, skrf.Network]:
    """The coupon's, made with the board's errors and with `end` before each launch."""
    board, axis = design.prediction.circuit.perturbed(deviation), end.frequency
    (thru, _, *lines), own = design.board.standards, board.ends[_source(design) - 1].launch
    half = End(own, thru.plane).scattering(board.perturbed_stack, axis.f, True, board.launch_errors, 1.0, 0.0)
    half = end ** skrf.Network(frequency=axis, s=half)
    section = field.lone_strip(own.shape.width - deviation.etch, own.shape.level)
    impedance, propagation = field.solve(board.perturbed_stack, section, True).wave(axis.f)
    media = DefinedGammaZ0(axis, z0=50)
    found = {"thru": half ** half.flipped(), "reflect": half ** media.shunt_capacitor(2e-14) ** media.open()}
    for line in lines:
        cosh, sinh = np.cosh(propagation * line.length), np.sinh(propagation * line.length)
        chain = np.moveaxis([[cosh, impedance * sinh], [sinh / impedance, cosh]], -1, 0)
        found[line.name] = half ** skrf.Network(frequency=axis, s=skrf.network.a2s(chain, 50)) ** half.flipped()
    return found


def _source(design: Design) -> int:
    return next(port.number for port in design.layout.ports if port.role == "input")


def _drawn(design: Design, random: np.random.Generator) -> tuple[Deviation, skrf.Network]:
    """A board anywhere within the drawing's tolerances, swept well beyond its band."""
    (low, high), allowed = design.spec.band, drawing_tolerances(design.spec, bool(design.layout.vias))
    *errors, offset = random.uniform(-1, 1, 4) * (allowed.etch, allowed.er, allowed.thickness, allowed.registration)
    deviation = Deviation(*errors, upper=(0.0, offset))
    return deviation, made(design, deviation, np.linspace(0.55 * low, 1.45 * high, random.choice([51, 101, 201, 401])))


def _ends(board: skrf.Network, top: float, random: np.random.Generator, alike: bool) -> list[skrf.Network]:
    """A connector, a launch and a feed for each port. Those that are `alike` differ only in their size and length."""
    axis, ends = board.frequency, []
    for port in range(board.nports):
        if not (port and alike):
            kind, shape, feed = random.choice(KINDS), random.random(2), random.uniform(0, 0.5) / top
            lost = random.uniform(0, 0.04) * np.sqrt(axis.f / 2e9)
        size = 10 ** (-random.uniform(*RETURN_LOSS) / 20)
        connector = delay(axis, random.uniform(40e-12, 60e-12), lost)
        ends.append(connector ** launch(kind, axis, top, size, shape) ** delay(axis, feed))
    return ends


def _judged(
    design: Design,
    truth: Deviation,
    board: skrf.Network,
    random: np.random.Generator,
    measured: GivenStandards | None = None,
) -> Outcome:
    """A third of the boards are measured one path at a time. Each port's tracking is off by 0.01 dB RMS."""
    tracking = 10 ** (random.normal(0, 0.01, board.nports) / 20)
    board.s = board.s * np.outer(tracking, tracking)
    source, parts = _source(design), [range(1, board.nports + 1)]
    if random.random() < 1 / 3:
        parts = [(source, port) for port in parts[0] if port != source]
    files = ((noisy(board.subnetwork([port - 1 for port in part]), random), part) for part in parts)
    found = compare_design(design, list(files), measured)
    estimates = found.etch, found.er, found.thickness
    values, margins = np.array([(each.value, each.margin) if each else (np.nan, np.nan) for each in estimates]).T
    return Outcome(values - (truth.etch, truth.er, truth.thickness), margins, found.warnings)


def outcome(seed: int, specs: Sequence[str] = SPECS, model: str = "field") -> Outcome:
    """Half the boards have launches of one kind and shape."""
    random, design = np.random.default_rng([seed, 15]), design_of(specs[seed % len(specs)], model)
    truth, board = _drawn(design, random)
    return _judged(
        design, truth, behind(board, _ends(board, design.spec.band[1], random, random.random() < 0.5)), random
    )


def calibrated_outcome(seed: int, spec: str = WITH_COUPON, model: str = "field") -> Outcome:
    """With one poor connector on every port and every standard, and the standards measured too."""
    random, design = np.random.default_rng([seed, 16]), design_of(spec, model)
    truth, board = _drawn(design, random)
    end = _ends(board, design.spec.band[1], random, True)[0]
    measured = {name: noisy(each, random) for name, each in standards(design, truth, end).items()}
    return _judged(design, truth, behind(board, [end] * board.nports), random, measured)
