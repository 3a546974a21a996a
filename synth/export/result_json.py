"""The JSON result. Its keys are a promise to users' scripts: add to them, and never rename or remove one."""

import json
from dataclasses import asdict
from typing import Any

from synth.result import Design

FORMAT = 1


def as_dict(design: Design) -> dict[str, Any]:
    """Lengths in mm, frequencies in Hz, impedances in ohms, admittances in siemens."""
    feed = design.feed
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
        "warnings": design.warnings,
    }


def render(design: Design) -> bytes:
    """Numbers keep every digit, so that `dimensions` pasted into a spec gives the same copper."""
    return (json.dumps(as_dict(design), indent=2, allow_nan=False) + "\n").encode()
