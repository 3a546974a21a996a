"""Seeded specs that are refused or miss a limit, and a user who follows the advice exactly as it is printed.

    advice_samples.py [FIRST [LAST [MODEL]]]

prints a line for each of these seeds, most of which use `field` unless a model is given.
The user follows the text alone, and never a diagnostic's `fixes`.
"""

import copy
import random
import re
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import synth
from synth.core.diagnostics import Diagnostic
from tests.designs import results_of

Keys = dict[str, Any]
_GROUPS = ("substrate", "rules", "layout", "require", "tolerances", "dimensions")
_ADVICE = re.compile(r"Tried on the \w+ model: ((?:[^`.]|`[^`]*`)*)\.")
_MATERIALS = {"RT/duroid 5880": 1.574, "RO4003C": 1.626, "RO3003": 1.524, "RO4350B": 1.524}  # with a stock spacing


def followed(spec: Keys, message: Diagnostic | str) -> Keys | None:
    """The spec after the change that a message recommends, or None if it recommends none."""
    spec, message, read = copy.deepcopy(spec), str(message), YAML(typ="safe").load
    if not (advice := _ADVICE.search(message)):
        stack = message.find("geometry: broadside\n")
        return spec | read(message[stack:]) if stack >= 0 else None
    for item in re.findall(r"`([^`]*)`", advice[1]):
        if ": " in item:
            ((key, value),) = read(item).items()
            group = spec.get(key) if key in _GROUPS else None
            spec[key] = group | value if isinstance(group, dict) else value
        else:
            group, _, key = item.rpartition(".")
            del (spec[group] if group else spec)[key]
    return spec


def diagnostics(spec: Keys) -> tuple[Diagnostic, ...]:
    """Return the refusal of a spec or of its board, or else its misses and its warnings."""
    try:
        results = results_of(spec)
        _ = results.built
        return (*results.misses, *results.warnings)
    except synth.BuildError as error:
        return (error.diagnostic,)


def _plain(rng: random.Random, ghz: float = 0.0, spacing: float = 0.0, **keys: Any) -> Keys:
    """A sound spec, but for the arguments."""
    material, ghz = rng.choice(list(_MATERIALS)), ghz or rng.uniform(1.5, 4)
    substrate = {"material": material, "ground_spacing": f"{spacing or _MATERIALS[material]:.4g} mm"}
    return {
        "band": [f"{0.95 * ghz:.4g} GHz", f"{ghz:.4g} GHz"],
        "coupling": f"{rng.uniform(15, 30):.1f} dB",
        "model": "field",
        "substrate": substrate | {"copper": "0.5 oz"} | keys.pop("substrate", {}),
    } | keys


def _band(rng: random.Random, top: float, ratio: float, **keys: Any) -> Keys:
    return _plain(rng, band=[f"{top / ratio:.4g} GHz", f"{top:.4g} GHz"], **keys)


def _stepped(rng: random.Random, top: float, ratio: float, **keys: Any) -> Keys:
    return _band(rng, top, ratio, profile="stepped", **keys)


def _layered(rng: random.Random) -> Keys:
    core = {"er": round(rng.uniform(2.2, 3.5), 2), "thickness": "3.175 mm"}
    layers = {"copper": "1 oz", "bond": "clamped", "layers": [core, "signal", core]}
    return _plain(rng, rng.uniform(14, 20)) | {"substrate": layers}


def _given(rng: random.Random) -> Keys:
    sizes = {"W1": 1.0, "S1": round(rng.uniform(0.055, 0.095), 3), "W2": 1.0, "P": 20}
    return _plain(rng, dimensions=sizes)


def _hard_to_tune(rng: random.Random) -> Keys:
    keys = {"model": "planar", "connector": "none", "layout": {"vias": False}}
    return _plain(rng, require={"directivity": f"{rng.uniform(54, 57):.0f} dB"}, **keys)


def _lossy(rng: random.Random) -> Keys:
    keys = {"coupling": "30 dB", "substrate": {"material": "FR-4"}, "require": {"insertion_loss": "0.1 dB"}}
    return _plain(rng, rng.uniform(0.3, 0.9), 1.6, **keys)


def _required(rng: random.Random, **limits: str) -> Keys:
    return _plain(rng, require=limits, tolerances={"boards": 2000})


def _via(rng: random.Random, **layout: Any) -> Keys:
    return _plain(rng, layout={"launch": "via", **layout})


def _mm(rng: random.Random, low: float, high: float) -> str:
    return f"{rng.uniform(low, high):.3g} mm"


# Each kind has the code of its diagnostic, and makes a spec.
KINDS: dict[str, tuple[str, Callable[[random.Random], Keys]]] = {
    "tight": ("gap-too-narrow", lambda r: _plain(r, coupling=f"{r.uniform(4, 7):.1f} dB")),
    "tight dual": ("gap-too-narrow", lambda r: _plain(r, coupling=[f"{r.uniform(6, 8):.1f} dB", "30 dB"])),
    "coarse fab": ("gap-too-narrow", lambda r: _plain(r, coupling="14 dB", rules={"min_gap": _mm(r, 0.35, 0.5)})),
    "Cristal": ("cristal", lambda r: _plain(r, coupling=f"{r.uniform(1.5, 2.8):.1f} dB", coupled_impedance=100)),
    "narrow feed": ("feed-too-narrow", lambda r: _plain(r, impedance=r.randrange(135, 160))),
    "higher mode": ("higher-mode", lambda r: _plain(r, r.uniform(15, 25), 6.35)),
    "higher mode, layers": ("higher-mode", _layered),
    "too weak": ("coupling-too-weak", lambda r: _plain(r, coupling=f"{r.uniform(125, 200):.0f} dB")),
    "too wide": ("band-too-wide", lambda r: _stepped(r, r.uniform(2, 4), r.uniform(120, 400), ripple="2 dB")),
    "ripple": ("ripple-out-of-reach", lambda r: _stepped(r, 4, r.uniform(8, 12), ripple="0.01 dB", coupling="30 dB")),
    "not flat": (
        "coupling-missed",
        lambda r: _band(r, r.uniform(3, 4), r.uniform(2.5, 3), require={"coupling_tolerance": "0.4 dB"}),
    ),
    "loose fence": ("fence-too-sparse", lambda r: _plain(r, layout={"fence_pitch": _mm(r, 20, 30)})),
    "close fence": ("fence-too-dense", lambda r: _plain(r, layout={"fence_pitch": _mm(r, 0.2, 0.45)})),
    "coarse fence": ("fence-leaks", lambda r: _plain(r, r.uniform(20, 24), 1.016, rules={"min_drill": "0.9 mm"})),
    "resonance": ("resonance", lambda r: _plain(r, r.uniform(8, 10), 3.048, coupling=["40 dB", "45 dB"])),
    "annular ring": ("broken-rules", lambda r: _via(r, launch_drill="1.3 mm", launch_pad=_mm(r, 1.35, 1.5))),
    "small hole": ("broken-rules", lambda r: _plain(r, layout={"launch": "via", "hole_diameter": _mm(r, 0.1, 0.25)})),
    "given gap": ("broken-rules", _given),
    "wide arc": (
        "line-not-drawable",
        lambda r: _plain(r, r.uniform(15, 18), layout={"bend": "arc", "bend_radius": "0.1 mm"}),
    ),
    "loss": ("loss-missed", _lossy),
    "yield": ("yield-missed", lambda r: _required(r, coupling_tolerance="0.2 dB", **{"yield": "95 %"})),
    "power": ("power-missed", lambda r: _required(r, power=f"{r.uniform(120, 180):.0f} W")),
    "connector": ("no-connector-fits", lambda r: _plain(r, r.uniform(19, 22), 1.016, connector="SMA")),
    "launch": ("poor-launch", lambda r: _plain(r, r.uniform(9, 11), 3.048, connector="N")),
    "too large": ("too-large", lambda r: _plain(r, r.uniform(0.3, 0.6), size=[_mm(r, 30, 40), _mm(r, 24, 28)])),
    "no panel": ("larger-than-panel", lambda r: _plain(r, r.uniform(0.05, 0.07))),
    "too short": ("gap-too-narrow", lambda r: _plain(r, r.uniform(0.2, 0.3), coupling="20 dB", length=_mm(r, 15, 20))),
    "tuning": ("limit-missed", _hard_to_tune),
    "long taper": ("taper-too-long", lambda r: _band(r, r.uniform(3, 4), r.uniform(130, 400))),
    "flat taper": ("taper-too-flat", lambda r: _band(r, 4, r.uniform(2, 5), profile="taper", ripple="0.01 dB")),
    "tight taper": ("gap-too-narrow", lambda r: _band(r, 4, r.uniform(5, 8), coupling=f"{r.uniform(8, 10):.1f} dB")),
    "rough taper": (
        "coupling-missed",
        lambda r: _band(r, 4, r.uniform(5, 8), ripple="0.6 dB", require={"coupling_tolerance": "0.3 dB"}),
    ),
}


@dataclass(frozen=True)
class Outcome:
    """Of one seed."""

    kind: str
    refused: bool
    diagnostic: Diagnostic | None  # None if the spec drew none of its kind
    advised: bool
    cured: bool  # the changed spec gives a design, and that has no such message
    seconds: float  # of processor time, up to the message

    @property
    def message(self) -> str:
        """The diagnostic in words, or nothing."""
        return str(self.diagnostic or "")


def _first(spec: Keys, code: str) -> Diagnostic | None:
    """Return the spec's refusal, or else its first miss or warning with this code."""
    return next((said for said in diagnostics(spec) if said.severity == "error" or said.code == code), None)


def outcome(seed: int, model: str | None = None) -> Outcome:
    """The kinds take turns. A spec that happens to be sound is drawn again."""
    kind = list(KINDS)[seed % len(KINDS)]
    code, make = KINDS[kind]
    rng = random.Random(seed)
    for _ in range(5):
        spec, start = make(rng) | ({"model": model} if model else {}), time.process_time()
        diagnostic = _first(spec, code)
        seconds = time.process_time() - start
        if diagnostic:
            break
    refused = bool(diagnostic and diagnostic.severity == "error")
    changed = followed(spec, diagnostic or "")
    cured = bool(changed and not _first(changed, code))
    return Outcome(kind, refused, diagnostic, bool(changed), cured, seconds)


if __name__ == "__main__":
    first, *last = map(int, sys.argv[1:3] or (0, 99))
    for number in range(first, (last or [first])[0] + 1):
        one = outcome(number, *sys.argv[3:4])
        verdict = "cured" if one.cured else "NOT CURED" if one.advised else "NO ADVICE" if one.message else "NO MESSAGE"
        print(f"{number} {one.kind}: {verdict}, {one.seconds:.1f} s. {one.message!r}", flush=True)
