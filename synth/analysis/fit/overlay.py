"""Measurements laid over a prediction: the fit, and whether to believe it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from synth.analysis.fit.board_search import Fit, Search, Unknown
from synth.analysis.fit.comparison import Comparison, Curve
from synth.analysis.fit.diagnosis import Bench, unexplained
from synth.analysis.fit.measured_launch import MeasuredLaunch
from synth.analysis.fit.measured_waves import STRONG, kind_of, nearest, traces_of
from synth.analysis.measured import Measurement
from synth.analysis.tolerance.perturbed import Extent, PerturbedBoards, resampled
from synth.analysis.trim import next_spin
from synth.catalog.fabs import USUAL_TOLERANCES, Rules, Tolerances
from synth.core.constants import Complex, Real, one_thread
from synth.core.errors import SpecError
from synth.solvers.figures import Roles, decibels
from synth.synthesis.prediction import Prediction

# These are chosen, in dB.
_HOPELESS = 6.0  # a wave that is so far off is not fitted at all
_UNEXPLAINED = 0.2  # the tracking that no calibration has
_ONE_WAY = 0.3  # between a path's two directions
_SPOKEN = {Unknown.ETCH: "etch", Unknown.ER: "εr", Unknown.THICKNESS: "thickness"}
_SPOKEN |= {Unknown.OFFSET: "registration", Unknown.LOSS: "extra loss"}
_CHECK = (
    "Check that the spec and its `dimensions` are this board's, and the order of the ports. Look for a pad left in, "
    "poor loads on the idle ports, and a calibration that is stale or in another impedance."
)


def compare(
    nominal: Prediction,
    files: Sequence[Measurement],
    tolerances: Tolerances = USUAL_TOLERANCES,
    launch: MeasuredLaunch | None = None,
) -> Comparison:
    """Fit the design's own model to the files. What they do not determine is taken to lie within its tolerance."""
    with one_thread():
        boards, cut = _modelled(nominal, files)
        ports = nominal.circuit.ports
        traces = [each for file in cut for each in traces_of(file, ports, boards.frequencies, Roles.of(ports).input)]
        bench = Bench(traces, boards.s, ports, nominal.band)
        fit = Search(boards, traces, tolerances, launch).fit() if max(map(bench.misfit, cut)) < _HOPELESS else None
        causes, cautions = _judged(bench, fit, tolerances, nominal.with_loss.dissipation_db)
        if causes or not fit:
            return Comparison(tuple(files), tuple(_curves(boards, cut, boards.s)), tuple(causes))
        known = fit.estimates
        return Comparison(
            tuple(files),
            tuple(_curves(boards, cut, fit.s)),
            tuple(cautions),
            explained=True,
            etch=known.get(Unknown.ETCH),
            er=known.get(Unknown.ER),
            thickness=known.get(Unknown.THICKNESS),
            extra_loss=known.get(Unknown.LOSS),
            thickness_allowed=None if Unknown.THICKNESS in known else tolerances.thickness,
            etch_if_exact=fit.etch_if_exact,
            board=fit.board,
        )


def with_next_spin(nominal: Prediction, found: Comparison, rules: Rules) -> Comparison:
    """Only for a good fit of etch, εr and loss, by a model with the bends. Or one error may stand for another."""
    solid = nominal.circuit.stack.core.er > 1
    if found.warnings or not (found.etch and found.extra_loss and (found.er or not solid)):
        return found
    made = replace(found.board, upper=(0.0, 0.0))  # which no fab repeats
    return replace(found, next_spin=next_spin(nominal, rules, made)) if nominal.model.includes_bends else found


def _modelled(nominal: Prediction, files: Sequence[Measurement]) -> tuple[PerturbedBoards, list[Measurement]]:
    """The model over the files' frequencies, and the files as far as it reaches."""
    stack, cut = nominal.circuit.stack, []
    # The solver's highest frequency falls as εr rises, so a tenth is kept in hand.
    top = min(nominal.wide.frequencies[-1], max(0.9 * nominal.model.highest_frequency(stack), nominal.band[1]))
    for file in files:
        if not (end := np.searchsorted(file.frequencies, top * (1 + 1e-9), "right")):
            raise SpecError(f"{file.path}: has no frequency below {top / 1e9:.4g} GHz, where the model ends")
        cut.append(replace(file, frequencies=file.frequencies[:end], s=file.s[:end]))
    low, high = min(file.frequencies[0] for file in cut), min(top, max(file.frequencies[-1] for file in cut))
    turn = 2 * np.pi * Extent.of(nominal).length / stack.wavelength(high - low) if high > low else 0.0  # radians
    return PerturbedBoards.over(nominal, np.unique(np.linspace(min(low, high), high, 12 + int(6 * turn)))), cut


def _judged(bench: Bench, fit: Fit | None, tolerances: Tolerances, heat: float) -> tuple[list[str], list[str]]:
    """The warnings that rule out an estimate, with the likeliest cause first; and those that do not."""
    ends = list(bench.poor_ends(fit.s if fit else bench.s))
    far = dict(_far_out(fit, tolerances)) if fit else {}
    failure = _failure(bench, fit, heat)
    grave = [said for said, rules_out in ends if rules_out]
    # A board far off in both etch and thickness is less likely than a calibration in another impedance.
    impedance = bench.other_impedance() if failure or ends or len(far) > 1 else None
    if not (failure or grave or impedance):
        return [], [*(said for said, _ in ends), *far.values()]
    causes = [impedance] if impedance else []
    for file in bench.files:
        ports = None if impedance else bench.wrong_ports(file)
        pad = bench.pad(file) if failure and not impedance else None
        # Loads of another impedance on the idle ports look like a calibration in one.
        if not ports and (not impedance or len(file.ports) < len(bench.ports)):
            causes += [said for said in grave if said.startswith(f"{file.path}: ")]
        causes += [said for said in (ports, pad) if said]
    why = failure or "the reflections or the leak are too strong to be the board's"
    return [*causes, f"no estimate is given, since {why}.{'' if causes else f' {_CHECK}'}"], []


def _failure(bench: Bench, fit: Fit | None, heat: float) -> str | None:
    """Why the fit does not explain the traces. `heat` is the dB that the board is predicted to lose."""
    if not fit:
        return "the measurement is too far from the prediction"
    if fit.at_bound:
        return f"the fit ends at its bound for the {' and the '.join(_SPOKEN[each] for each in fit.at_bound)}"
    if any(unexplained(trace, fit.s) > _UNEXPLAINED + heat / 4 for trace in bench.traces if trace.kind in STRONG):
        return "no etch, εr and thickness explain the through and the coupled waves"
    for trace in bench.traces:
        if trace.kind in STRONG and trace.readings == 2:
            out, into = (trace.file.ports.index(each + 1) for each in (trace.out, trace.into))
            there, back = decibels(np.abs(trace.file.s[:, [out, into], [into, out]]).mean(axis=0))
            if abs(there - back) > _ONE_WAY:
                return f"{trace.name} differs by {abs(there - back):.1f} dB from the wave back, which no board's does"
    return None


def _far_out(fit: Fit, tolerances: Tolerances) -> Iterator[tuple[Unknown, str]]:
    for each, tolerance, otherwise in (
        (Unknown.ETCH, tolerances.etch, "Look at a line under a microscope: a small pad"),
        (Unknown.THICKNESS, tolerances.thickness, "Measure the board: a calibration in another impedance"),
    ):
        if (found := fit.estimates.get(each)) and abs(found.value) > tolerance + max(found.margin, 2 * tolerance):
            yield (
                each,
                f"the fitted {_SPOKEN[each]} is far outside its tolerance. {otherwise} would look much the same.",
            )


def _curves(boards: PerturbedBoards, files: Sequence[Measurement], fitted: Complex) -> Iterator[Curve]:
    nominal = boards.nominal
    for file in files:
        inside = nearest(file.frequencies, nominal.band)
        for out, into, wave in file.waves():
            kind = kind_of(nominal.circuit.ports, out, into)
            models = (resampled(boards.frequencies, s[:, out, into], file.frequencies) for s in (boards.s, fitted))
            sizes: list[Real] = [np.abs(each) for each in (wave, *models)]
            levels = tuple(float((np.mean if kind in STRONG else np.min)(decibels(each[inside]))) for each in sizes)
            yield Curve((out + 1, into + 1), kind, file.frequencies, sizes[0], sizes[1], sizes[2], levels)
