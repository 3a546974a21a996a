"""Keys that are each sound but do not agree."""

import math
from itertools import pairwise

from synth.catalog.services import Service
from synth.catalog.stack import Stack
from synth.core.units import FREQUENCY, LENGTH, shown
from synth.geometry.coupler import mirrored, sections_of, shape_of
from synth.geometry.dimension_table import Dimensions, faults, key
from synth.geometry.dimensions import OF_A_VIA, Dimension, Quantity, Values
from synth.geometry.options import LayoutOptions
from synth.spec.defaults import LAUNCH_SIZES
from synth.spec.fields import forgotten
from synth.spec.findings import Findings

# A key under `layout`, the key on which it depends, and the value which that one must have.
_NEEDS = (
    ("bend_radius", "bend", "arc"),
    ("fence_pitch", "fence", True),
    ("hole_diameter", "holes", True),
    *((name, "launch", "via") for name in LAUNCH_SIZES),
)


def settle_geometry(found: Findings) -> None:
    """Only broadside lines can cross, so `crossover` implies them."""
    if found.values.get("crossover") and found.sound("geometry"):
        found.lines.setdefault("geometry", found.lines.get("crossover", 0))
        if found.values.setdefault("geometry", "broadside") != "broadside":
            found.fault("crossover", "needs `geometry: broadside`, since lines on one layer cannot cross")


def read_dimensions(found: Findings) -> Dimensions | None:
    """The spec's `dimensions`, if it has them and they are complete."""
    if "dimensions" not in found.values or not found.sound("dimensions"):
        return None
    dimensions = Dimensions(tuple(found.under("dimensions").items()))
    broadside, crossed = found.values.get("geometry") == "broadside", found.values.get("crossover", False)
    for name, cause in faults(dimensions.parsed, broadside, crossed):
        found.fault(f"dimensions.{name}", cause)
    return dimensions if found.sound("dimensions") else None


def coupled_lines(found: Findings, table: Dimensions | None) -> int:
    """How many the spec has, or 0 if that is not known."""
    return shape_of(table.parsed)[0] - 1 if table else len(found.values.get("coupling", ()))


def check(found: Findings, table: Dimensions | None, stack: Stack | None) -> None:
    """Note every contradiction."""
    dimensions = table.parsed if table else {}
    coupled = coupled_lines(found, table)
    _check_lines(found, dimensions, coupled)
    _check_sections(found, dimensions)
    _check_length(found, dimensions)
    _check_sweep(found)
    _check_fab(found)
    for line in range(3):  # a line this wide would be under 5 ohm
        name = f"dimensions.{key(Dimension(Quantity.WIDTH, line))}"
        if stack and found.bare.get(name, 0) > 20 * stack.spacing:
            found.fault(name, forgotten(found.bare[name], LENGTH, "mil um"))
    _check_layout(found, dimensions)
    if found.values.get("units") == "mil":
        for name, value in found.bare.items():
            if not name.startswith("dimensions."):  # those are pasted from a result, which is always in mm
                ways = f"`{value:g} mm` or `{value:g} mil`"
                found.fault(name, f"needs its unit, since `units: mil` changes only the printed tables; write {ways}")


def _check_lines(found: Findings, dimensions: Values, coupled: int) -> None:
    if dimensions and not found.given("coupling") and found.given("require.coupling_tolerance"):
        found.fault("require.coupling_tolerance", "needs a `coupling` to be measured from")
    lines = "two lines" if coupled == 1 else "three lines"
    if len(found.values.get("coupling", ())) not in (0, coupled):
        found.fault("coupling", f"contradicts `dimensions`, which has {lines}; give one value for each coupled line")
    if coupled and len(found.values.get("coupled_impedance", ())) > coupled:
        found.fault("coupled_impedance", "has two values, but there is one coupled line")
    if coupled == 2 and found.values.get("geometry") == "broadside":
        found.fault("geometry", "broadside has two lines and one coupling; give one, or use `geometry: edge`")


def _check_sections(found: Findings, dimensions: Values) -> None:
    sections, drawn = found.values.get("sections"), 2 * shape_of(dimensions)[1] - 1
    if found.given("sections") and found.given("ripple"):
        found.fault("ripple", "contradicts `sections`, since it chooses their number; remove one of them")
    if sections and sections % 2 == 0:
        found.fault("sections", f"must be odd, since the coupler is symmetric; use {sections - 1} or {sections + 1}")
    elif sections and dimensions and sections != drawn:
        found.fault("sections", f"contradicts `dimensions`, which has {drawn}")


def _check_length(found: Findings, dimensions: Values) -> None:
    if not (length := found.values.get("length")):
        return
    if found.given("ripple") or found.values.get("sections", 1) > 1:
        other = "ripple" if found.given("ripple") else "sections"
        found.fault(
            "length", f"contradicts `{other}`, since a flat coupler is made of quarter waves; remove one of them"
        )
    elif dimensions and not math.isclose(
        drawn := sum(each.length for each in mirrored(sections_of(dimensions))), length, rel_tol=0.01
    ):
        found.fault("length", f"contradicts `dimensions`, whose lines are coupled for {drawn:.4g} mm")


def _check_sweep(found: Findings) -> None:
    band = found.values.get("band")
    start = found.values.get("sweep.from", band[0] / 2 if band else None)
    stop = found.values.get("sweep.to", band[1] * 1.5 if band else None)
    if start and start < 1:
        found.fault("sweep.from", "must be 0 Hz, or else 1 Hz or more")
    elif start and stop and start >= stop and found.sound("sweep"):
        name = "sweep.to" if found.given("sweep.to") else "sweep.from"
        ends = f"from {shown(start, FREQUENCY)} to {shown(stop, FREQUENCY)}"
        found.fault(name, f"the sweep would run {ends}; give a `from` that is below `to`")


def _check_fab(found: Findings) -> None:
    named, stackup = found.values.get("fab"), found.values.get("substrate.stackup")
    if isinstance(stackup, Service) and named not in (None, stackup.fab, "generic"):
        way_out = "remove `fab`, or give the other fab's own `stackup`"
        found.fault("fab", f"contradicts {stackup.name}, which is a service of `{stackup.fab}`; {way_out}")


def _check_layout(found: Findings, dimensions: Values) -> None:
    given = found.under("layout")
    if found.values.get("connector") or "connector" in found.meant:
        given["launch"] = "via"  # any other is refused with the connector
    for name, switch, needed in _NEEDS:
        if name in given and found.sound(f"layout.{switch}"):
            actual = given.get(switch, getattr(LayoutOptions, switch))
            if actual != needed:
                settings = (f"`{switch}: {str(value).lower()}`" for value in (actual, needed))
                found.fault(f"layout.{name}", "has no effect with {}; remove it, or set {}".format(*settings))
    for inner, outer in pairwise(name for name in LAUNCH_SIZES if name in given):
        if given[outer] <= given[inner]:
            found.fault(f"layout.{outer}", f"must be larger than `{inner}`")
    if given.get("vias") is False and any(each.quantity in OF_A_VIA for each in dimensions):
        found.fault("layout.vias", "is off, but `dimensions` places vias; remove it, or the keys that start with V")
