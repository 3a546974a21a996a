"""The JSON result. Its keys are a promise to users' scripts: add to them, and never rename or remove one."""

import json
from dataclasses import asdict
from typing import Any

from synth.export.findings import in_band
from synth.result import Design
from synth.study.fit import Comparison
from synth.study.whole import Study, study

FORMAT = 1


def as_dict(design: Design, comparison: Comparison | None = None) -> dict[str, Any]:
    """Lengths in mm, frequencies in Hz, impedances in ohms, admittances in siemens."""
    feed, found = design.feed, study(design)
    return {
        "format": FORMAT,
        "name": design.spec.name,
        "model": design.model,
        "band": design.spec.band,
        "targets": [asdict(target) for target in design.targets],
        "dimensions": dict(design.dimensions),
        "cohn_dimensions": dict(design.cohn) if design.cohn else None,
        "sections": [asdict(section) for section in design.sections],
        "feed": {
            "width": feed.width,
            "impedance": feed.impedance,
            "loss_db_per_m": {"dielectric": feed.dielectric_loss, "conductor": feed.conductor_loss},
        },
        "ports": [
            {name: getattr(port, name) for name in ("number", "role", "x", "y", "angle", "width", "impedance")}
            for port in design.layout.ports
        ],
        "vias": [asdict(via) for via in design.layout.vias],
        "performance": {
            "lossless": asdict(design.performance),
            "with_loss": asdict(design.with_loss),
            "untuned": asdict(design.untuned) if design.untuned else None,
            "uncertainty": asdict(design.uncertainty) if design.uncertainty else None,
            "leaves_out": design.omissions,
            "unmet": design.unmet,
        },
        "tolerance": _tolerance(found),
        "temperature": [
            {"celsius": celsius, **asdict(performance)}
            for celsius, performance in zip(found.drift.temperatures, found.drift.performance, strict=True)
        ],
        "power": asdict(found.power),
        "independence": asdict(found.independence),
        "measured": _measured(design, comparison) if comparison else None,
        "warnings": design.warnings,
    }


def _tolerance(found: Study) -> dict[str, Any]:
    spread = found.spread
    return {
        "yield": spread.passed,
        "boards": spread.boards,
        "tolerances": asdict(spread.tolerances),
        "limits": asdict(spread.limits),
        "failing": spread.failing,
        "costliest": spread.costliest,
        "needed": spread.needed,
        "common_factor": spread.common_factor,
        "clipped": spread.clipped,
        "sensitivities": [asdict(each) for each in spread.sensitivities],
        "corners": [
            {"figure": each.figure, "port": each.port, "value_db": each.value_db}
            | {name: getattr(each.deviation, name) for name in ("etch", "er", "thickness", "upper", "vias")}
            for each in spread.corners
        ],
    }


def _measured(design: Design, comparison: Comparison) -> dict[str, Any]:
    estimates = {"etch": comparison.etch, "er_change": comparison.er, "extra_loss_db": comparison.extra_loss}
    levels = ("measured_db", "predicted_db", "fitted_db")
    return {
        **{name: asdict(each) if each else None for name, each in estimates.items()},
        "waves": [
            {"ports": curve.ports, "kind": curve.kind, **dict(zip(levels, in_band(design.spec, curve), strict=True))}
            for curve in comparison.curves
        ],
        "warnings": comparison.warnings,
    }


def render(design: Design, comparison: Comparison | None = None) -> bytes:
    """Numbers keep every digit, so that `dimensions` pasted into a spec gives the same copper."""
    return (json.dumps(as_dict(design, comparison), indent=2, allow_nan=False) + "\n").encode()
