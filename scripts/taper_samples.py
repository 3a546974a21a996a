"""The tapers that the benchmark designs: five with goals of their own, and seeded ones of every kind."""

import json
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

import synth
from synth.core.errors import BuildError
from synth.solvers.figures import Performance
from synth.synthesis import pipeline, resonance

LAYOUTS = Path(__file__).resolve().parents[1] / "layouts"
DUAL, ON_FR4 = ((LAYOUTS / f"{name}.yaml").read_text() for name in ("decade", "pooled-taper"))
TO_18_GHZ = """
band: 1-18 GHz
coupling: 20 dB
connector: 2.92 mm
substrate: {material: RT/duroid 5880, ground_spacing: 1.016 mm}
"""
BROADSIDE = """
band: 2-18 GHz
coupling: 10 dB
ripple: 0.7 dB
geometry: broadside
connector: 2.92 mm
substrate:
  copper: 0.5 oz
  layers:
    - {material: RT/duroid 5880, thickness: 0.381 mm}
    - {material: FEP film, thickness: 0.0254 mm}
    - signal down
    - {material: RT/duroid 5880, thickness: 0.127 mm}
    - signal
    - {material: FEP film, thickness: 0.0254 mm}
    - {material: RT/duroid 5880, thickness: 0.381 mm}
"""
DECADES = {  # the spec, and its goals in dB: flatness, directivity and return loss
    "0.1 to 2 GHz, dual": (DUAL, 0.5, 42, 28),
    "the same, folded": (DUAL + "size: [200 mm, 130 mm]\n", 0.6, 36, 26),
    "0.3 to 6 GHz, pooled": (ON_FR4, 0.6, 33, 24),
    "1 to 18 GHz": (TO_18_GHZ, 0.6, 28, 22),
    "2 to 18 GHz, 10 dB": (BROADSIDE, 0.7, 20, 18),
}
_SUBSTRATES = (
    *("RO4003C", "RO4350B", "RO3003", "RT/duroid 5880", "RT/duroid 6002"),
    *("JLC04161H-7628", "JLC06161H-3313", "JLC04161H-3313"),
)


class Figures(NamedTuple):
    """The worst over all ports, in dB."""

    flatness: float
    directivity: float
    return_loss: float
    expected: str = ""


def nominal(performance: Performance, couplings: tuple[float, ...]) -> Figures:
    lines = performance.couplings
    flatness = max(line.distance_from(target) for line, target in zip(lines, couplings, strict=True))
    return Figures(flatness, min(line.directivity_db for line in lines), min(performance.return_loss_db))


def figures(design: synth.Design) -> Figures:
    """The nominal figures at the connectors, with the expected ones in words."""
    expected, lines = design.expected, design.expected.couplings
    words = (
        f"expects {min(line.min_db for line in lines):.1f} to {max(line.max_db for line in lines):.1f} dB, "
        f"{min(line.directivity_db for line in lines):.1f} dB of directivity, {expected.return_loss_db:.1f} dB of "
        f"return loss and {expected.insertion_loss_db:.2f} dB of insertion loss"
    )
    return nominal(design.as_built, design.spec.couplings)._replace(expected=words)


def seeded(seed: int) -> dict[str, object]:
    """A band of 4.5:1 to 25:1 that ends at 1 to 10 GHz, with 16 to 35 dB. A third are dual, and some are folded."""
    random = np.random.default_rng(seed)
    top, ratio = np.exp(random.uniform(np.log([1.0, 4.5]), np.log([10.0, 25.0])))
    couplings = [f"{random.integers(16, 36)} dB" for _ in range(2 if seed % 3 == 0 else 1)]
    spec: dict[str, object] = {
        "band": [f"{top / ratio:.3g} GHz", f"{top:.3g} GHz"],
        "coupling": couplings,
        "direction": [str(random.choice(["forward", "reflected"])) for _ in couplings],
        "substrate": str(random.choice(_SUBSTRATES)),
    }
    if seed % 4 == 1:
        spec |= {"profile": "taper", "ripple": f"{random.uniform(0.15, 1.0):.2f} dB"}
    if seed % 5 == 2:
        spec["size"] = [f"{50 + 16 * ratio / top:.0f} mm", f"{40 + 10 * ratio / top:.0f} mm"]
    return spec


def outcome(keys: dict[str, object]) -> str:
    """Design a spec as far as its finished board, and say in a line what came of it."""
    spec, start = synth.parse_spec(json.dumps(keys)), time.process_time()
    what = ", ".join(str(value) for value in keys.values()).replace("'", "")
    try:
        resonance.refuse(design := pipeline.finish_board(pipeline.design_coupler(spec)))
    except BuildError as refusal:
        return f"{what}: refused, since {refusal}"
    flatness, directivity, return_loss, _ = nominal(design.as_built, spec.couplings)
    warnings = "".join(f"; {diagnostic.code}" for diagnostic in design.diagnostics)
    seconds = time.process_time() - start
    return f"{what}: ±{flatness:.2f}, {directivity:.1f} and {return_loss:.1f} dB in {seconds:.0f} s{warnings}"
