"""Seeded specs that require a yield, and that yield by solving fresh boards one by one."""

import random
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.stats import qmc

from synth.analysis.tolerance.perturbed import PerturbedBoards
from synth.analysis.tolerance.spread import conditions_of
from synth.solvers.deviation import AMBIENT, Deviation
from synth.synthesis.design import Design
from synth.synthesis.requirements import checks

SOLVED = (0, 4, 5, 8, 11)  # the seeds whose yield is checked by solving
_BOARDS = (
    {"material": "RT/duroid 5880", "ground_spacing": "3.15 mm", "copper": "1 oz"},
    {"material": "RO4003C", "ground_spacing": "3.048 mm", "copper": "1 oz"},
    {"material": "RO4350B", "ground_spacing": "1.524 mm", "copper": "0.5 oz"},
    {"material": "RO3003", "ground_spacing": "1.524 mm", "copper": "1 oz"},
)


def required(seed: int) -> dict[str, Any]:
    """With limits near what such boards reach. A third have a range of temperature, and a quarter have connectors."""
    draw = random.Random(seed)
    centre, half = draw.uniform(0.8, 4.0), draw.uniform(0.02, 0.12)
    spec: dict[str, Any] = {
        "band": [f"{centre * (1 - half):.4f} GHz", f"{centre * (1 + half):.4f} GHz"],
        "coupling": round(draw.uniform(13, 30), 1),
        "substrate": _BOARDS[seed // 4 % len(_BOARDS)],
        "tolerances": {"thickness": f"{draw.uniform(2, 5):.1f} %"},
        "require": {
            "coupling_tolerance": round(draw.uniform(0.35, 0.7), 2),
            "directivity": round(draw.uniform(32, 38) + 7 * (seed % 4 == 3), 1),
            "return_loss": round(draw.uniform(24, 32), 1),
            "yield": "95 %",
        },
    }
    spec["temperature"] = draw.choice([[0, 100], [-40, 85], [-55, 50]]) if seed % 3 == 1 else [AMBIENT, AMBIENT]
    return spec | ({"connector": "SMA"} if seed % 4 == 3 else {"layout": {"launch": "edge"}})


def by_solving(design: Design, count: int = 300, seed: int = 1) -> float:
    """The share of random boards that pass, with no polynomial and with a sample of its own."""
    held_to, circuit = conditions_of(design.spec, design.prediction), design.prediction.circuit
    boards, limits, passed = PerturbedBoards.over_band(design.prediction), held_to.tolerances, 0
    parts = [end.launch.shape.connector or end.launch.shape.chip for end in circuit.ends]
    wandering = 8 + 2 * len(circuit.layout.vias)
    # A Halton sequence has much less scatter than independent draws, which alone would be worth 3 points.
    for shares in qmc.Halton(1 + wandering + 4 * len(parts), seed=seed).random(count):
        thickness, etch, er, drill, copper, *shifts = 2 * shares[: 1 + wandering] - 1
        upper, drills = limits.registration * np.reshape(shifts[:4], (2, 2))
        vias = drills + limits.drill_position * np.reshape(shifts[4:], (-1, 2))
        sizes, turns = shares[1 + wandering :].reshape(2, 2 * len(parts))
        discs = np.sqrt(sizes) * np.exp(2j * np.pi * turns)
        ends = [
            limits.connector * discs[parts.index(part)] + limits.connector_own * discs[len(parts) + port]
            for port, part in enumerate(parts)
        ]
        made = Deviation(
            etch * limits.etch,
            er * limits.er,
            thickness * limits.thickness,
            tuple(upper.tolist()),
            tuple(map(tuple, vias.tolist())),
            drill_size=drill * limits.drill_size,
            copper=copper * limits.copper,
            connectors=tuple(ends),
        )
        warmed = (circuit.perturbed(replace(made, warming=at - AMBIENT)) for at in (AMBIENT, *held_to.temperatures))
        found = (checks(held_to.limits, held_to.couplings, boards.performance(board)) for board in warmed)
        passed += not any(check.missed for each in found for check in each)
    return passed / count
