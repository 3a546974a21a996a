"""Seeded specs from the range that tuning is held to, and of every kind, for the benchmark and the tests."""

from collections.abc import Callable
from typing import Any

import numpy as np

from scripts import taper_samples
from synth.catalog.laminates import LAMINATES
from synth.catalog.services import SERVICES
from synth.solvers.figures import Roles
from synth.synthesis.design import Design
from synth.synthesis.targets import ideal_response


def sample(seed: int) -> dict[str, Any]:
    """One or two couplings of 12–40 dB over a 16 % band at 0.4–6 GHz, on er 2.2–3.7 and 1.5–6.35 mm under λ/12."""
    random = np.random.default_rng(seed)
    while True:
        centre = float(np.exp(random.uniform(np.log(0.4e9), np.log(6e9))))
        er, spacing = random.uniform(2.2, 3.7), random.uniform(1.5, 6.35)
        if spacing < 299_792_458e3 / (1.08 * centre * er**0.5) / 12:
            return {
                "band": [0.92 * centre, 1.08 * centre],
                "coupling": random.uniform(12, 40, random.integers(1, 3)).tolist(),
                "substrate": {"er": er, "loss_tangent": 0.001, "ground_spacing": spacing, "copper": "1 oz"},
            }


def _band(random: np.random.Generator, low: float, high: float, width: float) -> list[float]:
    """About a centre between two frequencies in GHz, and this share of it wide."""
    centre = 1e9 * float(np.exp(random.uniform(np.log(low), np.log(high))))
    return [centre * (1 - width / 2), centre * (1 + width / 2)]


def _dual(plain: dict[str, Any], random: np.random.Generator) -> dict[str, Any]:
    return plain | {"coupling": random.uniform(12, 40, 2).tolist()}


def _sections(plain: dict[str, Any], random: np.random.Generator) -> dict[str, Any]:
    top, count = plain["band"][1], int(random.choice([3, 3, 5]))
    return plain | {"band": [top / count, top], "sections": count, "coupling": random.uniform(15, 30)}


def _pooled(plain: dict[str, Any], random: np.random.Generator) -> dict[str, Any]:
    couplings = random.uniform(18, 35, random.integers(1, 3)).tolist()
    return {"band": _band(random, 0.8, 6, 0.1), "coupling": couplings, "substrate": {"stackup": "JLC04161H-7628"}}


def _hybrid(plain: dict[str, Any], random: np.random.Generator) -> dict[str, Any]:
    core = random.uniform(0.75, 1.6)
    outer, inner = ({"er": plain["substrate"]["er"], "thickness": core * share} for share in (1, 0.12))
    substrate = {"copper": "1 oz", "layers": [outer, "signal down", inner, "signal", outer]}
    return {"band": _band(random, 0.8, 3, 0.16), "coupling": 3.01, "geometry": "broadside", "substrate": substrate}


def _short(plain: dict[str, Any], random: np.random.Generator) -> dict[str, Any]:
    return plain | {"band": _band(random, 0.1, 0.3, 0.03), "coupling": random.uniform(30, 40), "length": 50}


def _folded(plain: dict[str, Any], random: np.random.Generator) -> dict[str, Any]:
    substrate = plain["substrate"] | {"ground_spacing": random.uniform(1, 1.6)}
    changes = {"band": _band(random, 0.3, 0.5, 0.05), "coupling": random.uniform(15, 30), "size": [70, 70]}
    return changes | {"substrate": substrate}


def _on_top(plain: dict[str, Any], random: np.random.Generator) -> dict[str, Any]:
    substrate = str(random.choice([service.name for service in SERVICES]))
    part = {"band": _band(random, 0.8, 6, 0.1), "coupling": random.uniform(15, 30), "substrate": substrate}
    return part | {"layout": {"launch": "top", "terminate": [4]}}


def _at_edge(plain: dict[str, Any], random: np.random.Generator) -> dict[str, Any]:
    return _pooled(plain, random) | {"layout": {"launch": "edge"}}


# Each makes its kind of a single coupler from `sample`.
KINDS: dict[str, Callable[[dict[str, Any], np.random.Generator], dict[str, Any]]] = {
    "single": lambda plain, _: plain,
    "dual": _dual,
    "sections": _sections,
    "pooled": _pooled,
    "alone": lambda plain, _: plain | {"layout": {"launch": "none", "port_pitch": 15}},
    "hybrid": _hybrid,
    "direction": lambda plain, random: _dual(plain, random) | {"direction": ["forward", "reflected"]},
    "length": _short,
    "size": _folded,
    "crossover": lambda plain, random: _hybrid(plain, random) | {"crossover": True},
    "taper": lambda _, random: taper_samples.seeded(int(random.integers(2**31))),
    "top": _on_top,
    "edge": _at_edge,
}


def kind_of(seed: int) -> str:
    """Name each of `KINDS` in turn."""
    return list(KINDS)[seed % len(KINDS)]


def of_every_kind(seed: int) -> dict[str, Any]:
    """Make a spec of the seed's kind."""
    plain, make = sample(seed), KINDS[kind_of(seed)]
    return make(plain | {"coupling": plain["coupling"][0]}, np.random.default_rng([seed, 1]))


def three_lines(seed: int) -> dict[str, Any]:
    """The shortest kind of spec: 15–40 dB, up to 20 % of band within 0.4–6 GHz, and a laminate or a service in turn."""
    random = np.random.default_rng([seed, 3])
    width = random.uniform(0.01, 0.2)
    band = _band(random, 0.4 / (1 - width / 2), 6 / (1 + width / 2), width)
    laminates = [name for name, each in LAMINATES.items() if not each.bond and each.er > 1]
    names = [service.name for service in SERVICES] if seed % 2 else laminates
    return {
        "band": f"{band[0] / 1e6:.0f}-{band[1] / 1e6:.0f} MHz",
        "coupling": f"{random.uniform(15, 40):.1f} dB",
        "substrate": str(random.choice(names)),
    }


def judge(design: Design) -> tuple[float, float, float]:
    """Return, as built and over the band, the most that a coupling strays from the ideal coupler's, the least
    directivity, and the least return loss."""
    spec, network, performance = design.spec, design.prediction.lossy, design.as_built
    ideal = ideal_response(spec.couplings, spec.band, len(design.sections), None, True).coupling(network.frequencies)
    error = np.abs(Roles.of(design.layout.ports).coupling(network.s) - ideal).max()
    return float(error), min(each.directivity_db for each in performance.couplings), min(performance.return_loss_db)


def as_ordered(seed: int) -> dict[str, Any]:
    """`three_lines`, of which every other pair is made a dual coupler, a meter, three sections or a small board."""
    spec = three_lines(100 + seed)
    low, high = map(float, spec["band"].removesuffix(" MHz").split("-"))
    weaker = f"{float(spec['coupling'].split()[0]) / 2 + 20:.1f} dB"
    changes: list[dict[str, Any]] = [
        {"coupling": [spec["coupling"], weaker]},
        {"coupling": [weaker, weaker], "direction": ["forward", "reflected"], "layout": {"terminate": [3, 4]}},
        {"band": f"{high / 2.5:.0f}-{high:.0f} MHz", "sections": 3},
        {"size": [60, 60] if low > 1500 else [100, 100]},
    ]
    return spec | (changes[seed // 4 % len(changes)] if seed // 2 % 2 else {})
