"""The dimensions of the user's own connector to a `Connector`, with what they leave out filled in."""

import math
from dataclasses import replace
from typing import Any

from synth.catalog.connector import Connector, Mount, Place, air_impedance
from synth.catalog.connector_choice import MISMATCH
from synth.catalog.connector_table import corner_lands, pair, square
from synth.spec.findings import Findings

MOST_ER = 12.0
_ROUNDING = 0.01  # of an air line's impedance, which the rounded figures of a drawing may miss by
# The defaults give an SMA's pin the holes and pads of the table's parts.
_PLAY = {"through-hole": 0.2, "flange": 0.03}  # from a pin to its finished hole, on the diameter
_PAD = {"through-hole": 0.55, "flange": 0.35, "surface": 0.46}  # from that hole, or else the pin, to the pad
_BODY = 1.55  # its least side, in bores
_WEB = 0.5  # of the body, beyond a screw's hole

Holes = tuple[tuple[Place, ...], float]  # their places, and their diameter


def own_part(found: Findings, key: str) -> Connector | None:
    """From the keys under `key`. None if a fault has been noted there."""
    found.need(f"{key}.pin", "Give the centre pin's diameter at the board.")
    found.need(f"{key}.bore", "Give the diameter of the dielectric round the pin.")
    for name in ("legs", "screws"):
        if f"{key}.{name}" in found.values:
            found.need(f"{key}.{name}.spacing", "Give the distance between the centres of two neighbours.")
            found.need(f"{key}.{name}.hole", "Give the diameter of their holes in the board.")
            if found.values.get(f"{key}.{name}.count") == 3:
                found.fault(f"{key}.{name}.count", "must be 2 or 4")
    if not found.sound(key):
        return None
    given = found.under(key)
    if given["bore"] <= given["pin"]:
        found.fault(f"{key}.bore", "must be larger than `pin`; both are diameters")
        return None
    part = _filled(found, key, given)
    _check(found, key, part)
    if part.mount == "flange" and not (part.screws or part.legs):
        found.notes.append((key, "has no `legs` or `screws`, so the board gets no holes to hold it"))
    return part if found.sound(key) else None


def _filled(found: Findings, key: str, given: dict[str, Any]) -> Connector:
    pin, bore = given["pin"], given["bore"]
    (legs, leg_hole), (screws, screw_hole) = _holes(found, f"{key}.legs", 4), _holes(found, f"{key}.screws", 2)
    mount: Mount = given.get("mount", "through-hole" if legs else "flange")
    hole = given.get("hole", round(math.ceil((pin + _PLAY[mount]) / 0.05 - 1e-9) * 0.05, 6) if mount in _PLAY else 0.0)
    widest = max(hole, pin)
    pad = given.get("pad", round(min(widest + _PAD[mount], (widest + bore) / 2), 6))
    reaches = [[2 * abs(each) + leg_hole for each in at] for at in legs]
    reaches += [[2 * abs(each) + screw_hole + 2 * _WEB for each in at] for at in screws]
    sizes = given.get("body") or [round(max(each), 2) for each in zip((_BODY * bore,) * 2, *reaches, strict=True)]
    body = (sizes[0], sizes[-1])
    part = Connector(
        name=given.get("name", "own part"),
        kind=given.get("kind", "coaxial"),
        mount=mount,
        pin=pin,
        bore=bore,
        pad=pad,
        body=body,
        hole=hole,
        impedance=_impedance(found, key, given),
        standoff=given.get("standoff", 0.0),
        thickest=given.get("pin_length", math.inf),
        legs=legs,
        leg_hole=leg_hole,
        screws=screws,
        screw_hole=screw_hole,
        lands=corner_lands(body, bore) if mount == "surface" else (),
        max_power=given.get("max_power"),
        max_voltage=given.get("max_voltage"),
        source="The spec.",
        assembly="Solder the pin, and trim it flush with the far face." if hole else "",
    )
    return replace(part, top=min(given.get("max_frequency", math.inf), part.cutoff))


def _holes(found: Findings, key: str, usual_count: int) -> Holes:
    if not (given := found.under(key)):
        return (), 0.0
    return (pair if given.get("count", usual_count) == 2 else square)(given["spacing"]), given["hole"]


def _impedance(found: Findings, key: str, given: dict[str, Any]) -> float:
    """As given, or else from `er`, or else 50 ohm."""
    in_air = air_impedance(given["pin"], given["bore"])
    from_er = in_air / math.sqrt(given["er"]) if "er" in given else None
    impedance = given.get("impedance", from_er or 50.0)
    if from_er and not math.isclose(from_er, impedance, rel_tol=MISMATCH):
        cause = f"gives this pin and bore {from_er:.3g} ohm, which contradicts `impedance`; remove one of them"
        found.fault(f"{key}.er", cause)
    elif not in_air / math.sqrt(MOST_ER) <= impedance <= in_air * (1 + _ROUNDING):
        er = (in_air / impedance) ** 2
        way_out = "check that both are diameters, or give the part's `er` or `impedance`"
        found.fault(f"{key}.bore", f"with this pin, {impedance:g} ohm would need an er of {er:.3g}; {way_out}")
    return float(min(impedance, in_air))


def _check(found: Findings, key: str, part: Connector) -> None:
    if part.mount == "through-hole" and not part.legs:
        example = "`legs: {spacing: 5.08 mm, hole: 1.7 mm}`"
        found.fault(f"{key}.mount", f"a through-hole part needs legs, such as {example}")
    if 0 < part.hole <= part.pin:
        found.fault(f"{key}.hole", "must be larger than `pin`, or 0 for a pin that ends on its pad")
    elif part.hole >= part.bore:
        found.fault(f"{key}.hole", f"at {part.hole:g} mm, it is not smaller than `bore`")
    elif part.pad <= part.hole or part.pad < part.pin:
        found.fault(f"{key}.pad", "must be larger than the pin and its hole")
    if min(part.body) <= part.bore:
        found.fault(f"{key}.body", "must be larger than `bore`")
    if not (part.hole or part.legs) and found.given(f"{key}.pin_length"):
        found.fault(f"{key}.pin_length", "has no effect on a pin that ends on its pad; remove it, or give a `hole`")
    for name, places, hole in (("legs", part.legs, part.leg_hole), ("screws", part.screws, part.screw_hole)):
        if places and 2 * math.hypot(*places[0]) - hole < part.bore:
            found.fault(f"{key}.{name}", "their holes cut into the bore; check `spacing` and `hole`")
        elif places and math.dist(places[0], places[1]) <= hole:
            found.fault(f"{key}.{name}", "their holes run into each other; check `spacing` and `hole`")
    if any(2 * math.dist(leg, at) <= part.leg_hole + part.screw_hole for leg in part.legs for at in part.screws):
        found.fault(f"{key}.screws", "their holes run into those of the legs")
