"""The JSON result. Its keys are a promise to users' scripts: add to them, and never rename or remove one."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from msgspec import Struct

from synth.analysis.extras import extras_of
from synth.catalog.buildup import Buildup, Ply
from synth.catalog.connector import Connector
from synth.catalog.resistors import Chip
from synth.catalog.stack import Stack
from synth.formats.fab.excellon import tools
from synth.formats.result.part_sizes import ChipSizes, ConnectorSizes
from synth.formats.tables import candidates, measurement, next_spin, power, swr
from synth.geometry.board.sizing import Sizing
from synth.geometry.dimension_table import key
from synth.geometry.launch import Lead
from synth.solvers.deviation import overall_errors
from synth.spec.rewrite import as_stored
from synth.synthesis.design import BuiltDesign, Design

if TYPE_CHECKING:
    from synth.analysis.assessment import Study
    from synth.analysis.fit import Comparison
    from synth.analysis.tolerance.required_yield import Centring
    from synth.analysis.tolerance.spread import Spread

FORMAT = 1
_NO_DB = ("share", "power")
_LAYER = ("thickness", "er", "er_in_plane", "loss_tangent")
_CORNER = ("etch", "ply_er", "ply_thickness", "upper", "vias", "drill_size", "copper")


def render(design: Design, study: Study, comparison: Comparison | None = None) -> bytes:
    """Return the JSON, in mm, Hz, ohms and siemens. It keeps every digit, so pasted `dimensions` give its copper."""
    feed, assessment = design.feed, study.assessment
    board = design.board if isinstance(design, BuiltDesign) else design.frame.board
    measured = measurement.as_json(comparison) if comparison else json.loads(study.stored_measurement or "null")
    result = {
        "format": FORMAT,
        "name": design.spec.name,
        "model": design.model,
        "band": design.spec.band,
        "targets": [asdict(target) for target in design.targets],
        "dimensions": dict(design.dimensions),
        "kept": [key(dimension) for dimension in design.circuit.routing.kept],
        "cohn_dimensions": dict(design.cohn) if design.cohn else None,
        "sections": [asdict(section) for section in design.sections],
        "feed": {
            "width": feed.width,
            "impedance": feed.impedance,
            "loss_db_per_m": {"dielectric": feed.dielectric_loss, "conductor": feed.conductor_loss},
        },
        "ports": [
            {name: getattr(port, name) for name in ("number", "role", "x", "y", "angle", "width", "impedance")}
            | ({"direction": port.direction} if port.role == "coupled" else {})
            for port in design.layout.ports
        ],
        "size": design.size,
        "vias": [asdict(via) for via in design.layout.vias],
        "launches": [_launch(lead) for lead in board.leads if not lead.launch.chip],
        "terminations": [_launch(lead) for lead in board.leads if lead.launch.chip],
        "fab": design.spec.fab.name,
        "extras": extras_of(design),
        "stack": _stack(board.buildup),
        "holes": [
            {"use": tool.use, "plated": tool.plated, "drill": tool.diameter, "size": tool.size, "places": tool.places}
            for tool in tools(board, design.spec.fab)
            if isinstance(design, BuiltDesign)
        ],
        "performance": {
            "expected": asdict(assessment.spread.expected),
            "lossless": asdict(design.coupler_alone.performance),
            "with_loss": asdict(design.coupler_alone.with_loss),
            "as_built": asdict(design.as_built),
            "untuned": asdict(design.untuned) if design.untuned else None,
            "uncertainty": asdict(design.coupler_alone.uncertainty) if design.coupler_alone.uncertainty else None,
            "leaves_out": design.prediction.omissions,
            "unmet": list(map(str, assessment.verdict.misses)),
        },
        "verdict": assessment.verdict.grade,
        "tolerance": _tolerance(assessment.spread, design.circuit.stack) | _centring(study.centring),
        "temperature": [
            {"celsius": celsius, **asdict(performance)}
            for celsius, performance in zip(assessment.drift.temperatures, assessment.drift.performance, strict=True)
        ],
        "power": power.as_json(study.power),
        "independence": asdict(study.mismatch),
        "meter": swr.as_json(design, assessment.spread),
        "measured": measured,
        "candidates": candidates.as_json(study.ranking),
        "trim": next_spin.as_json(study.trim),
        "warnings": list(dict.fromkeys([*study.warnings, *(measured["warnings"] if measured else ())])),
        "notes": design.notes,
        "spec": as_stored(design.spec),
        "drawing": _drawing(design.sizing, board.leads, len(design.layout.traces)),
    }
    return (json.dumps(result, indent=2, allow_nan=False) + "\n").encode()


def _drawing(sizing: Sizing, leads: Sequence[Lead], lines: int) -> dict[str, Any]:
    """Give what fixes the copper and the holes besides the dimensions, so that no later default can move them."""
    chips = [sizing.chip(line, paired=bool(leads)) for line in range(lines) if sizing.options.terminate]
    ports: dict[Connector, list[int]] = {}
    for lead in leads:
        if part := lead.launch.connector:
            ports.setdefault(part, []).append(lead.port.number)
    return {
        "ground_spacing": sizing.stack.spacing,
        "er": sizing.stack.er,
        "drill": sizing.drill,
        "connectors": [{"ports": numbers, "sizes": _sizes(part, ConnectorSizes)} for part, numbers in ports.items()],
        "resistors": [{"name": chip.name, "sizes": _sizes(chip, ChipSizes)} for chip in chips],
        "tracks": [{"port": lead.port.number, **_track(lead)} for lead in leads if lead.launch.track],
        "bare_vias": [via._asdict() for via in sizing.bare_vias],
    }


def _sizes(part: Connector | Chip, kept: type[Struct]) -> dict[str, Any]:
    return {name: getattr(part, name) for name in kept.__struct_fields__}


def _centring(centring: Centring | None) -> dict[str, Any]:
    """Give the yield before centring, and what a centred design's spread is worked out from."""
    start = {"dimensions": dict(centring.dimensions)} if centring and centring.dimensions else None
    return {"uncentred_yield": centring.yield_before if centring else None, "centred_from": start}


def _launch(lead: Lead) -> dict[str, Any]:
    shape, (x, y) = lead.launch, lead.centre
    entry: dict[str, Any] = {"port": lead.port.number, "x": x, "y": y, "angle": lead.angle}
    if connector := shape.connector:
        entry["connector"] = connector.name
        entry |= {name: getattr(connector, name) for name in ("pin", "bore", "er", "standoff")}
    if shape.track:
        entry |= {"edge": lead.mouth, **_track(lead)}
    if shape.chip:
        entry |= {"size": shape.chip.size, "resistance": 2 * shape.impedance, "count": 2}
    entry |= dict(zip(("drill", "pad", "line_pad", "far_pad"), (shape.drill, *shape.pads), strict=True))
    entry |= dict(zip(("antipad", "far_antipad"), shape.antipads, strict=True))
    return entry | {"step_width": shape.neck, "step_length": shape.step_length, "lead": lead.length}


def _track(lead: Lead) -> dict[str, Any]:
    track, pad = lead.launch.track, lead.launch.pin_pad
    assert track
    return {"track": asdict(track), "pin_pad": pad and asdict(pad)}


def _stack(buildup: Buildup) -> dict[str, Any]:
    stack = buildup.stack
    return {
        "layers": [
            {name: getattr(layer, name) for name in _LAYER} | {"material": layer.material or ""}
            for layer in stack.layers
        ],
        "signals": stack.signals,
        "copper": stack.copper,
        "service": buildup.service,
        "thickness": buildup.thickness,
        "signal_layers": [buildup.name(buildup.signal(level)) for level in range(len(stack.signals))],
        "planes": [buildup.name(plane) for plane in buildup.planes],
        "plies": [_ply(buildup, ply) for ply in buildup.plies],
    }


def _ply(buildup: Buildup, ply: Ply) -> dict[str, Any]:
    entry = {"kind": ply.kind, "thickness": ply.thickness, "material": ply.material}
    if ply.dielectric:
        return entry | {"er": ply.dielectric.er, "loss_tangent": ply.dielectric.loss_tangent}
    return entry | {"name": buildup.name(ply)}


def _tolerance(spread: Spread, stack: Stack) -> dict[str, Any]:
    budget = spread.budget
    return {
        "yield": spread.pass_rate,
        "boards": spread.conditions.board_count,
        "tolerances": spread.conditions.tolerances.by_name,
        "plies": [ply._asdict() for ply in spread.conditions.tolerances.plies],
        "limits": {key: value for key, value in asdict(spread.conditions.limits).items() if key not in _NO_DB},
        "required_yield": spread.conditions.limits.share,
        "temperatures": spread.conditions.temperatures,
        "failing": spread.miss_rates,
        "costliest": budget.costliest,
        "needed": budget.needed_tolerance,
        "common_factor": budget.common_factor,
        "clipped": spread.clipped,
        "sensitivities": [asdict(sensitivity) for sensitivity in budget.sensitivities],
        "corners": [
            {"figure": corner.figure, "port": corner.port, "value_db": corner.value_db}
            | {name: getattr(corner.deviation, name) for name in _CORNER}
            | dict(zip(("er", "thickness"), overall_errors(stack, corner.deviation), strict=True))
            | {"connectors": [[reflection.real, reflection.imag] for reflection in corner.deviation.connectors]}
            for corner in budget.corners
        ],
    }
