"""Whether a stored result is of a spec: what each says of the same copper must agree."""

import math
from collections.abc import Iterator

from synth.api.result_file import Entry
from synth.coupler.parts import shape_of
from synth.coupler.table import faults
from synth.design.result import Design
from synth.spec.model import Spec

# Wider than the solvers may move from one release to the next, and narrower than a change of laminate or of copper.
_LENGTH, _COUPLING, _LEAK, _LOSS = 0.002, 0.03, 0.003, 0.03  # mm, dB, of the coupled wave, and as a share


def before_solving(stored: Entry, spec: Spec) -> Iterator[str]:
    """Each way in which the spec asks for another coupler."""
    dimensions = stored["dimensions"].dimensions()
    yield from _differ("the band in Hz", stored["band"].numbers(), spec.band, 1e-9 * spec.band[1])
    aims = tuple(each["coupling_db"].number() for each in stored["targets"].items())
    yield from _differ("the coupling in dB", aims, spec.couplings, 1e-9)
    yield from _differ("the number of lines", (shape_of(dimensions.parsed)[0],), (spec.lines,), 0)
    for name, cause in faults(dimensions.parsed, gap_may_be_zero=True, crossed=spec.crossover):
        yield f"its {name} {cause}"
    if spec.sections:
        yield from _differ("the number of sections", (len(stored["sections"].items()),), (spec.sections,), 0)
    for name, mm in (spec.dimensions or {}).items():
        yield from _differ(f"{name} in mm", (dimensions.get(name, 0.0),), (mm,), _LENGTH)
    if bool(stored["launches"].value) != bool(spec.connector):
        yield f"only the {'spec' if spec.connector else 'result'} has connectors"


def after_solving(stored: Entry, design: Design) -> Iterator[str]:
    """Each way in which the result's dimensions, on the spec's stack, make other copper or respond otherwise."""
    feed, ports = stored["feed"], stored["ports"].items()
    yield from _differ("the feed's width in mm", (feed["width"].number(),), (design.feed.width,), _LENGTH)
    if [port["role"].text() for port in ports] != [port.role for port in design.layout.ports]:
        yield "its ports have other roles"
    for name in ("impedance", "x", "y"):
        now = tuple(getattr(port, name) for port in design.layout.ports)
        yield from _differ(f"each port's {name}", tuple(port[name].number() for port in ports), now, _LENGTH)
    if not design.circuit.stack.roughness:  # the model of rough copper has been corrected since the first release
        for part, loss in (("dielectric", design.feed.dielectric_loss), ("conductor", design.feed.conductor_loss)):
            then = feed["loss_db_per_m"][part].number()
            yield from _differ(f"the feed's {part} loss in dB/m", (then,), (loss,), _LOSS * loss + 1e-6)
    for old, new in zip(stored["performance"]["lossless"].performance().couplings, design.performance.couplings):  # noqa: B905
        yield from _differ(f"the coupling to port {new.port} in dB", (old.centre_db,), (new.centre_db,), _COUPLING)
        leaks = [10 ** (-max(each.directivity_db, 0) / 20) for each in (old, new)]
        if not math.isclose(*leaks, rel_tol=_LOSS, abs_tol=_LEAK):
            yield from _differ(f"port {new.port}'s directivity in dB", (old.directivity_db,), (new.directivity_db,), 0)


def _differ(what: str, stored: tuple[float, ...], now: tuple[float, ...], slack: float) -> Iterator[str]:
    if len(stored) != len(now) or any(abs(a - b) > slack for a, b in zip(stored, now, strict=True)):
        old, new = (", ".join(f"{each:.5g}" for each in side) or "none" for side in (stored, now))
        yield f"{what} is {old} in the result, but {new} with the spec"
