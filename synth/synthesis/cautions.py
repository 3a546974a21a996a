"""What the user must know where the board that comes back may not be the one that was designed."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import numpy as np

from synth.catalog.fabs import Fab
from synth.core.diagnostics import Diagnostic, note, warning
from synth.core.errors import BuildError, Refusal
from synth.core.messages import length_number, port_list, worded
from synth.core.network import chain_to_scattering
from synth.geometry.board.board import Board
from synth.geometry.board.sizing import Sizing
from synth.geometry.board.via_launch import launch_at
from synth.geometry.dimensions import MAX_SECTIONS
from synth.geometry.launch import LaunchShape
from synth.geometry.layout import Layout
from synth.solvers.figures import Performance, decibels
from synth.solvers.launch.response import LaunchResponse
from synth.spec.spec import Spec
from synth.synthesis.high_pass import QUARTER_WAVE, high_pass
from synth.synthesis.prediction import Prediction
from synth.synthesis.ripple import equal_ripple
from synth.synthesis.straight import is_taper
from synth.synthesis.targets import WEAKEST, Response

_NEAR = 0.01  # dB: a coupling that is nearer its target than this has no miss to speak of
_USUAL_LAUNCH = 25.0  # dB: the return loss that is assumed of a launch that is not solved; unconfirmed


def off_centre(performance: Performance, response: Response, centred: bool) -> list[Diagnostic]:
    """Warn of each coupling that the straight sections leave off its target: the middle of its ripple, if `centred`."""
    warnings = []
    for coupling, target in zip(performance.couplings, response.couplings, strict=True):
        reached = (
            coupling.middle_db if (centred and not response.length) or response.sections > 1 else coupling.centre_db
        )
        if (
            abs(reached - target) > _NEAR
            and not response.is_taper
            and (centred or len(response.couplings) == response.sections == 1)
        ):
            warnings.append(
                warning("off-centre", port=coupling.port, reached=reached, target=target, by=abs(reached - target))
            )
    return warnings


def hole_sizes(fab: Fab, board: Board, units: str) -> list[str]:
    """Say how the drill file gives the tuning vias, whose walls set the directivity."""
    if not board.tuning_vias:
        return []
    drills = sorted({round(via.drill, 4) for via in board.tuning_vias})
    sizes = " and ".join(length_number(drill, units) for drill in drills)
    remark = f"In the order's remark, ask for the tuning vias to be drilled at {sizes} {units}."
    if fab.oversize:
        how = (
            f"finished sizes, since {fab.title} drills plated holes {length_number(fab.oversize, units)} {units} larger"
        )
    else:
        how = f"drilled sizes, since {fab.title} does not enlarge vias"
    text = f"The drill file gives {how}."
    return [text if fab.oversize_confirmed else f"{text} That is unconfirmed. {remark}"]


def tight_pins(fab: Fab, sizing: Sizing, board: Board) -> list[Diagnostic]:
    """Warn of a `launch_drill` whose hole, finished as small as the fab may, is too small for a connector's pin."""
    drill = sizing.options.launch_drill
    pin = max((launch.connector.pin for launch in board.launches if launch.connector and launch.pinned), default=0.0)
    least = round(pin + fab.pin_oversize + fab.hole_tolerance, 6)
    if not (drill and pin) or drill >= least:
        return []
    return [warning("pin-may-not-enter", "layout.launch_drill", pin=pin, least=least)]


def bare_via_notes(sizing: Sizing, layout: Layout, units: str) -> Iterator[str]:
    """Say what each kind of bare via reflects, at the ports and on the coupon."""
    kinds: dict[tuple[LaunchShape, bool], list[int]] = {}
    for via in (via for via in sizing.bare_vias if via.port not in sizing.options.terminate):
        port = next(port for port in layout.ports if (port.number == via.port if via.port else port.role == "input"))
        shape = launch_at(sizing, replace(port, number=via.port), layout.traces[port.line].level).bare_shape
        kinds.setdefault((shape, bool(via.port)), []).append(via.port)
    for (shape, at_port), ports in kinds.items():
        sizes = "drill {via.drill:.3g L}, pad {via.pad:.3g L}, antipad {via.antipad:.3g L} and ring {via.ring:.3g mm}"
        loss = bare_return_loss(sizing, shape)
        yield (
            f"Via launch of {port_list(ports) if at_port else 'the coupon'}: {worded(sizes, units, via=shape)}. "
            + (f"Under a perfect connector its return loss is {loss:.0f} dB." if loss else "It could not be solved.")
        )


def launches_left_out(sizing: Sizing, board: Board, prediction: Prediction) -> str:
    """Say how far the echoes of two launches that are not predicted may take the directivity."""
    launches = (launch for launch in board.launches if launch.port and launch.port not in sizing.options.terminate)
    losses = [bare_return_loss(sizing, launch.bare_shape) for launch in launches]
    worst = min((loss or _USUAL_LAUNCH for loss in losses), default=_USUAL_LAUNCH)
    directivity = min(coupling.directivity_db for coupling in prediction.with_loss.couplings)
    least = max(-20 * math.log10(10 ** (-directivity / 20) + 2 * 10 ** (-worst / 20)), 0.0)
    echoes = "Their echoes" if losses and all(losses) else f"If their return loss is {worst:.0f} dB, their echoes"
    return (
        f"The launches are not in the prediction. {echoes} may take the directivity down to {least:.0f} dB. "
        "Connectors, by the key `connector`, are matched and predicted."
    )


def refuse_pockets(spec: Spec) -> None:
    """Refuse a new design with milled pockets, which no model solves. Given `dimensions`, it is a board that exists."""
    if spec.layout.launch == "edge" and not (spec.connector or spec.dimensions):
        raise Refusal("unsolved-pocket", "connector", [{"connector": None}, {"layout.launch": None}])


@lru_cache(maxsize=32)
def bare_return_loss(sizing: Sizing, shape: LaunchShape) -> float | None:
    """Solve a bare via under a perfect connector at the top of the band, in dB. None if it cannot be solved."""
    with suppress(BuildError):
        solver = LaunchResponse(sizing.buildup, shape, sizing.top).solver
        if sizing.top < solver.resonance:
            return float(
                decibels(chain_to_scattering(solver.chain(np.array([sizing.top]), False), shape.impedance)[0, 0, 0])
            )
    return None


FLAT = 1.0  # ± dB: a coupling that ripples more is not flat; chosen
_WIDEST = 100.0  # of a band's top over its bottom. Nine sections then ripple by more than ±5 dB.


def ripple_of(spec: Spec, sections: int) -> float:
    """Return the ideal coupler's ripple in ± dB, which is infinite if there is no such coupler."""
    with suppress(BuildError):
        return max(equal_ripple(min(coupling, WEAKEST), spec.band, sections).ripple for coupling in spec.couplings)
    return math.inf


def too_wide(spec: Spec) -> Diagnostic | None:
    """Warn if no number of sections comes near to covering the band."""
    ratio = spec.band[1] / spec.band[0]
    if ratio <= _WIDEST or not spec.couplings or spec.dimensions or spec.length or is_taper(spec):
        return None
    least = ripple_of(spec, MAX_SECTIONS)
    even = (note("least-ripple", sections=MAX_SECTIONS, ripple=least),) if math.isfinite(least) else ()
    return warning("band-too-wide", ratio=ratio, ripple=even)


def not_flat(spec: Spec) -> list[Diagnostic]:
    """Warn if one section ripples more than is flat or is required, or if no number of them would do."""
    if spec.length or is_taper(spec):  # its slope is what was asked for, or it has none
        return []
    if beyond := too_wide(spec):
        return [beyond]
    if (
        spec.dimensions
        or spec.ripple
        or (spec.sections or 1) > 1
        or (ripple := ripple_of(spec, 1)) <= allowed_ripple(spec)
    ):
        return []
    sections = fewest_sections(spec, allowed_ripple(spec))
    code = "flat-with" if sections else "never-flat"
    count = sections or MAX_SECTIONS
    remedy = note(code, sections=count, ripple=ripple_of(spec, count))
    taper = () if sections == 3 or spec.crossover else (_flat_with_taper(spec),)
    return [warning("not-flat", ripple=ripple, remedy=remedy, taper=taper)]


def _flat_with_taper(spec: Spec) -> Diagnostic:
    """Say how flat the ideal taper of a quarter wave is."""
    curves = (high_pass(min(coupling, WEAKEST), spec.band, QUARTER_WAVE, False) for coupling in spec.couplings)
    return note("flat-with-taper", ripple=max(curve.ripple for curve in curves))


def fewest_sections(spec: Spec, ripple: float) -> int | None:
    """Return the fewest sections whose ideal coupling stays within ± this many dB, if any do."""
    return next((count for count in range(1, MAX_SECTIONS + 1, 2) if ripple_of(spec, count) <= ripple), None)


def allowed_ripple(spec: Spec) -> float:
    """Return the most ripple that counts as flat, in ± dB."""
    return min(FLAT, spec.require.coupling_tolerance or FLAT)
