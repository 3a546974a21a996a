"""Whether a stored result is of a spec, and as it was written. Only its geometry is held, and no predicted figure."""

from collections.abc import Iterator, Sequence

from synth.catalog.connector_table import CONNECTORS
from synth.catalog.stack import Stack
from synth.formats.result.reader import StoredResult, as_dimensions
from synth.geometry.coupler import shape_of
from synth.geometry.dimension_faults import faults
from synth.geometry.dimension_table import Dimensions, parse
from synth.geometry.dimensions import OF_A_LAUNCH
from synth.geometry.kept import at_knots
from synth.geometry.taper import knot_count
from synth.solvers.section import field
from synth.spec.change import typed_value
from synth.spec.spec import Spec
from synth.synthesis.design import Design

_LENGTH = 0.002  # mm
_ER, _LOSS = 0.02, 0.3  # shares: more than a material moves with frequency, and less than a change of laminate


def spec_differences(stored: StoredResult, spec: Spec) -> Iterator[str]:
    """Yield each way in which the spec asks for another coupler."""
    dimensions = as_dimensions(stored.dimensions)
    couplings = [target.coupling_db for target in stored.targets]
    yield from _compare("the band in Hz", stored.band, spec.band, 1e-9 * spec.band[1])
    yield from _compare("the coupling in dB", couplings, spec.couplings, 1e-9)
    yield from _compare("the number of lines", [shape_of(dimensions.parsed)[0]], [spec.lines], 0)
    for name, cause in faults(dimensions.parsed, gap_may_be_zero=True, crossed=spec.crossover):
        yield f"its {name} {cause}"
    if spec.sections:
        yield from _compare("the number of sections", [len(stored.sections)], [spec.sections], 0)
    kept = Dimensions.of(at_knots(spec.kept, knot_count(dimensions.parsed)))
    for name, mm in (spec.dimensions or kept).items():
        if not _was_fitted(stored, spec, name):
            yield from _compare(f"{name} in mm", [dimensions.get(name, 0.0)], [mm], _LENGTH)
    if any(launch.connector for launch in stored.launches) != bool(spec.connector):
        yield f"only the {'spec' if spec.connector else 'result'} has connectors"
    elif bool(stored.launches) != spec.has_leads:
        yield f"only the {'spec' if spec.has_leads else 'result'} has its ports on the top layer"
    elif spec.connector and typed_value(spec, "connector"):
        for launch in stored.launches:
            choice, part = spec.connector.at(launch.port), CONNECTORS.get(launch.connector)
            asked = choice if isinstance(choice, str) else choice.name
            if asked not in (launch.connector, part and part.kind):
                yield f"port {launch.port} has `{launch.connector}` in the result, but `{asked}` with the spec"


def _was_fitted(stored: StoredResult, spec: Spec, name: str) -> bool:
    """Tell whether a dimension is a launch's size in the result's own spec, which its part may have overruled."""
    dimension = parse(name)
    is_own = stored.spec is not None and stored.spec.text == spec.origin.text
    return bool(is_own and spec.dimensions and dimension and dimension.quantity in OF_A_LAUNCH)


def stack_differences(stored: StoredResult, spec: Spec, sizing_stack: Stack) -> Iterator[str]:
    """Yield each way in which the spec has other materials. A result that lists none shows them by its feed's width."""
    if not stored.stack:
        width = field.line_width(sizing_stack, spec.impedance)
        yield from _compare("the feed's width in mm", [stored.feed.width], [width], _LENGTH)
        return
    yield from _compare("the copper in mm", [stored.stack.copper], [spec.stack.copper], 1e-6)
    # Bonds may have been added since, so the cores are compared.
    old_cores = [ply for ply in stored.stack.plies if ply.kind in ("core", "air")]
    new_cores = [ply for ply in spec.buildup.plies if ply.kind in ("core", "air")]
    old, new = sum(ply.thickness for ply in old_cores), sum(ply.thickness for ply in new_cores)
    yield from _compare("the cores' thickness in mm", [old], [new], _LENGTH + 2 * spec.stack.copper)
    for name, share in (("er", _ER), ("loss_tangent", _LOSS)):
        old = max((getattr(ply, name) for ply in old_cores), default=0.0)
        new = max((getattr(ply.dielectric, name) for ply in new_cores), default=0.0)
        yield from _compare(f"the core's {name}", [old], [new], share * max(old, new))


def copper_differences(stored: StoredResult, design: Design) -> Iterator[str]:
    """Yield each way in which the result's dimensions draw other copper than the rest of it describes."""
    if [port.role for port in stored.ports] != [port.role for port in design.layout.ports]:
        yield "its ports have other roles"
    for kind, old_parts, new_parts, names in (
        ("port", stored.ports, design.layout.ports, ("impedance", "x", "y")),
        ("via", stored.vias, design.layout.vias, ("x", "y", "drill")),
        ("section", stored.sections, design.sections, ("length",)),
    ):
        for name in names:
            old_values = [getattr(part, name) for part in old_parts]
            new_values = [getattr(part, name) for part in new_parts]
            yield from _compare(f"each {kind}'s {name}", old_values, new_values, _LENGTH)
    for old, new in zip(stored.sections, design.sections, strict=False):
        yield from _compare("a section's widths", old.widths, new.widths, _LENGTH)
        yield from _compare("a section's gaps", old.gaps, new.gaps, _LENGTH)


def _compare(quantity: str, old: Sequence[float], new: Sequence[float], tolerance: float) -> Iterator[str]:
    if len(old) != len(new) or any(abs(a - b) > tolerance for a, b in zip(old, new, strict=True)):
        old_text, new_text = (", ".join(f"{value:.5g}" for value in values) or "none" for values in (old, new))
        yield f"{quantity} is {old_text} in the result, but {new_text} with the spec"
