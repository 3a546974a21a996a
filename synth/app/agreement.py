"""Whether a stored result is of a spec, and as it was written. Only its geometry is held, and no predicted figure."""

from collections.abc import Iterator

from synth.catalog.stack import Stack
from synth.formats.result.reader import Entry
from synth.geometry.coupler import shape_of
from synth.geometry.dimension_table import faults
from synth.solvers.section import field
from synth.spec.spec import Spec
from synth.synthesis.design import Design

_LENGTH = 0.002  # mm
_ER, _LOSS = 0.02, 0.3  # shares: more than a material moves with frequency, and less than a change of laminate


def with_spec(stored: Entry, spec: Spec) -> Iterator[str]:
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


def with_stack(stored: Entry, spec: Spec, drawn_on: Stack) -> Iterator[str]:
    """Each way in which the spec has other materials. A result that lists none shows them by its feed's width."""
    if not stored["stack"].value:
        width = field.line_width(drawn_on, spec.impedance)
        yield from _differ("the feed's width in mm", (stored["feed"]["width"].number(),), (width,), _LENGTH)
        return
    yield from _differ("the copper in mm", (stored["stack"]["copper"].number(),), (spec.stack.copper,), 1e-6)
    # Bonds may have been added since, so the cores are compared.
    then = [ply for ply in stored["stack"]["plies"].items() if ply["kind"].text() in ("core", "air")]
    now = [ply for ply in spec.buildup.plies if ply.kind in ("core", "air")]
    thickness = sum(ply["thickness"].number() for ply in then), sum(ply.thickness for ply in now)
    yield from _differ("the cores' thickness in mm", thickness[:1], thickness[1:], _LENGTH + 2 * spec.stack.copper)
    for name, share in (("er", _ER), ("loss_tangent", _LOSS)):
        old = max((ply[name].number() for ply in then), default=0.0)
        new = max((getattr(ply.dielectric, name) for ply in now), default=0.0)
        yield from _differ(f"the core's {name}", (old,), (new,), share * max(old, new))


def with_copper(stored: Entry, design: Design) -> Iterator[str]:
    """Each way in which the result's dimensions draw other copper than the rest of it describes."""
    ports, vias = stored["ports"].items(), stored["vias"].items()
    if [port["role"].text() for port in ports] != [port.role for port in design.layout.ports]:
        yield "its ports have other roles"
    for what, entries, parts, names in (
        ("port", ports, design.layout.ports, ("impedance", "x", "y")),
        ("via", vias, design.layout.vias, ("x", "y", "drill")),
        ("section", stored["sections"].items(), design.sections, ("length",)),
    ):
        for name in names:
            then, now = tuple(each[name].number() for each in entries), tuple(getattr(each, name) for each in parts)
            yield from _differ(f"each {what}'s {name}", then, now, _LENGTH)
    for entry, section in zip(stored["sections"].items(), design.sections, strict=False):
        yield from _differ("a section's widths", entry["widths"].numbers(), section.widths, _LENGTH)
        yield from _differ("a section's gaps", entry["gaps"].numbers(), section.gaps, _LENGTH)


def _differ(what: str, stored: tuple[float, ...], now: tuple[float, ...], slack: float) -> Iterator[str]:
    if len(stored) != len(now) or any(abs(a - b) > slack for a, b in zip(stored, now, strict=True)):
        old, new = (", ".join(f"{each:.5g}" for each in side) or "none" for side in (stored, now))
        yield f"{what} is {old} in the result, but {new} with the spec"
