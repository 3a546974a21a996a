"""Checks for keys that are each sound but do not agree."""

import math
from itertools import pairwise, product

from synth.catalog.services import Service
from synth.catalog.stack import Stack
from synth.core.units import FREQUENCY, LENGTH, format_quantity
from synth.geometry.coupler import mirrored, sections_of, shape_of
from synth.geometry.dimension_faults import faults
from synth.geometry.dimension_table import Dimensions, key
from synth.geometry.dimensions import OF_A_VIA, Dimension, Quantity, Values
from synth.geometry.options import LayoutOptions
from synth.geometry.taper import knot_count
from synth.spec.defaults import LAUNCH_SIZES, resolve_rules
from synth.spec.fields import forgotten_unit
from synth.spec.findings import Findings

# A key under `layout`, the key on which it depends, and the value which that one must have.
_NEEDS = (
    ("bend_radius", "bend", "arc"),
    ("fence_pitch", "fence", True),
    ("hole_diameter", "holes", True),
    *((name, "launch", "via") for name in LAUNCH_SIZES),
    ("track_clearance", "launch", "top"),
)
_ONLY_STEPPED = {
    "sections": "a taper has no sections; `ripple` sets its length",
    "length": "a taper's length follows from the band and `ripple`",
    "crossover": "only a stepped coupler's lines cross",
}


def settle_geometry(findings: Findings) -> None:
    """Make the lines broadside if they cross, since no others can."""
    if findings.values.get("crossover") and findings.is_sound("geometry"):
        findings.lines.setdefault("geometry", findings.lines.get("crossover", 0))
        if findings.values.setdefault("geometry", "broadside") != "broadside":
            findings.refuse("crossover", "needs `geometry: broadside`, since lines on one layer cannot cross")


def read_dimensions(findings: Findings) -> Dimensions | None:
    """Return the spec's `dimensions`, if it has them and they are complete."""
    if "dimensions" not in findings.values or not findings.is_sound("dimensions"):
        return None
    dimensions = Dimensions(tuple(findings.values_under("dimensions").items()))
    broadside = findings.values.get("geometry") == "broadside"
    crossed = findings.values.get("crossover", False)
    for name, cause in faults(dimensions.parsed, broadside, crossed):
        is_fragment = cause == "is missing" and len(dimensions) < 3 and not findings.has("keep")
        hint = "; to hold only some dimensions and design the rest, give them under `keep`" if is_fragment else ""
        findings.refuse(f"dimensions.{name}", cause + hint)
    return dimensions if findings.is_sound("dimensions") else None


def coupled_lines(findings: Findings, table: Dimensions | None) -> int:
    """Return the number of coupled lines, or 0 if that is not known."""
    return shape_of(table.parsed)[0] - 1 if table else len(findings.values.get("coupling", ()))


def check(findings: Findings, table: Dimensions | None, stack: Stack | None) -> None:
    """Note every contradiction."""
    dimensions = table.parsed if table else {}
    coupled = coupled_lines(findings, table)
    _check_lines(findings, dimensions, coupled)
    if _check_profile(findings, dimensions):
        _check_sections(findings, dimensions)
        _check_length(findings, dimensions)
    _check_sweep(findings)
    _check_fab(findings)
    for group, line in product(("dimensions", "keep"), range(3)):  # a line this wide would be under 5 ohm
        name = f"{group}.{key(Dimension(Quantity.WIDTH, line))}"
        if stack and findings.unitless_lengths.get(name, 0) > 20 * stack.spacing:
            findings.refuse(name, forgotten_unit(findings.unitless_lengths[name], LENGTH, "mil um"))
    _check_layout(findings, {} if findings.has("keep") else dimensions)
    if findings.values.get("units") == "mil":
        for name, value in findings.unitless_lengths.items():
            if not name.startswith("dimensions."):  # those are pasted from a result, which is always in mm
                ways = f"`{value:g} mm` or `{value:g} mil`"
                findings.refuse(
                    name, f"needs its unit, since `units: mil` changes only the printed tables; write {ways}"
                )


def _check_lines(findings: Findings, dimensions: Values, coupled: int) -> None:
    is_analysed = dimensions and not findings.has("keep")
    if is_analysed and not findings.has("coupling") and findings.has("require.coupling_tolerance"):
        findings.refuse("require.coupling_tolerance", "needs a `coupling` to be measured from")
    lines = "two lines" if coupled == 1 else "three lines"
    if len(findings.values.get("coupling", ())) not in (0, coupled):
        findings.refuse(
            "coupling", f"contradicts `dimensions`, which has {lines}; give one value for each coupled line"
        )
    if coupled and len(findings.values.get("coupled_impedance", ())) > coupled:
        findings.refuse("coupled_impedance", "has two values, but there is one coupled line")
    if coupled == 2 and findings.values.get("geometry") == "broadside":
        findings.refuse("geometry", "broadside has two lines and one coupling; give one, or use `geometry: edge`")


def _check_profile(findings: Findings, dimensions: Values) -> bool:
    """Check that nothing asks for steps and for a taper at once, and tell whether the coupler may be stepped."""
    profile, drawn = findings.values.get("profile"), "taper" if knot_count(dimensions) else "stepped"
    if profile and dimensions and profile != drawn:
        findings.refuse("profile", f"contradicts `dimensions`, which have `profile: {drawn}`")
    elif "taper" in (profile, drawn):
        rival = "`profile: taper`" if profile else "`dimensions`, which are a taper's"
        for name, cause in _ONLY_STEPPED.items():
            if findings.values.get(name):
                findings.refuse(name, f"contradicts {rival}: {cause}")
    return "taper" not in (profile, drawn)


def _check_sections(findings: Findings, dimensions: Values) -> None:
    sections = findings.values.get("sections")
    drawn = 2 * shape_of(dimensions)[1] - 1
    if findings.has("sections") and findings.has("ripple"):
        findings.refuse("ripple", "contradicts `sections`, since it chooses their number; remove one of them")
    if sections and sections % 2 == 0:
        findings.refuse(
            "sections", f"must be odd, since the coupler is symmetric; use {sections - 1} or {sections + 1}"
        )
    elif sections and dimensions and sections != drawn:
        findings.refuse("sections", f"contradicts `dimensions`, which has {drawn}")


def _check_length(findings: Findings, dimensions: Values) -> None:
    if not (length := findings.values.get("length")):
        return
    if findings.has("ripple") or findings.values.get("sections", 1) > 1:
        rival = "ripple" if findings.has("ripple") else "sections"
        findings.refuse(
            "length", f"contradicts `{rival}`, since a flat coupler is made of quarter waves; remove one of them"
        )
    elif dimensions and not findings.has("keep"):
        drawn = sum(section.length for section in mirrored(sections_of(dimensions)))
        if not math.isclose(drawn, length, rel_tol=0.01):
            findings.refuse("length", f"contradicts `dimensions`, whose lines are coupled for {drawn:.4g} mm")


def _check_sweep(findings: Findings) -> None:
    band = findings.values.get("band")
    start = findings.values.get("sweep.from", band[0] / 2 if band else None)
    stop = findings.values.get("sweep.to", band[1] * 1.5 if band else None)
    if start and start < 1:
        findings.refuse("sweep.from", "must be 0 Hz, or else 1 Hz or more")
    elif start and stop and start >= stop and findings.is_sound("sweep"):
        name = "sweep.to" if findings.has("sweep.to") else "sweep.from"
        ends = f"from {format_quantity(start, FREQUENCY)} to {format_quantity(stop, FREQUENCY)}"
        findings.refuse(name, f"the sweep would run {ends}; give a `from` that is below `to`")


def _check_fab(findings: Findings) -> None:
    fab = findings.values.get("fab")
    stackup = findings.values.get("substrate.stackup")
    if isinstance(stackup, Service) and fab not in (None, stackup.fab, "generic"):
        way_out = "remove `fab`, or give the other fab's own `stackup`"
        findings.refuse("fab", f"contradicts {stackup.name}, which is a service of `{stackup.fab}`; {way_out}")


def _check_layout(findings: Findings, dimensions: Values) -> None:
    layout = findings.values_under("layout")
    launch = layout.get("launch")
    has_connectors = findings.values.get("connector") or "connector" in findings.suggested_keys
    has_signal_vias = has_connectors or launch == "top" or (launch == "edge" and not findings.has("connector"))
    if launch == "top" and layout.get("coupon"):
        findings.refuse("layout.coupon", "has no place on a part; remove it, or remove `launch: top`")
    if "track_clearance" in layout and layout["track_clearance"] < (least := resolve_rules(findings).min_gap):
        findings.refuse("layout.track_clearance", f"is below this fab's least gap of {least:g} mm")
    for name, switch, needed in _NEEDS:
        if name in layout and findings.is_sound(f"layout.{switch}") and not (name in LAUNCH_SIZES and has_signal_vias):
            actual = layout.get(switch, getattr(LayoutOptions, switch))
            if actual != needed:
                settings = (f"`{switch}: {str(value).lower()}`" for value in (actual, needed))
                findings.refuse(f"layout.{name}", "has no effect with {}; remove it, or set {}".format(*settings))
    for inner, outer in pairwise(name for name in LAUNCH_SIZES if name in layout):
        if layout[outer] <= layout[inner]:
            findings.refuse(f"layout.{outer}", f"must be larger than `{inner}`")
    if layout.get("vias") is False and any(dimension.quantity in OF_A_VIA for dimension in dimensions):
        findings.refuse("layout.vias", "is off, but `dimensions` places vias; remove it, or the keys that start with V")
