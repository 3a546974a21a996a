"""Seeded specs that require a yield; and a yield and the expected figures, by solving fresh boards one by one."""

import random
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.stats import qmc

from synth.analysis.tolerance.expected import Expected
from synth.analysis.tolerance.spread import conditions_of
from synth.core.constants import Complex
from synth.core.network import Network
from synth.solvers.circuit import attach_ends, scattering
from synth.solvers.deviation import AMBIENT, Deviation
from synth.solvers.figures import Performance, measure
from synth.synthesis.design import Design
from synth.synthesis.requirements import checks

SOLVED = (0, 4, 5, 8, 11)  # the seeds whose yield is checked by solving
CHECKED = (0, 3, 5, 6, 10)  # those of `samples.as_ordered` whose expected figures are: one of each kind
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
    return spec | ({"connector": "SMA"} if seed % 4 == 3 else {"layout": {"launch": "none", "port_pitch": 15}})


def fresh_deviations(design: Design, count: int, seed: int = 1) -> Iterator[Deviation]:
    """Draw boards by a sample and by code of their own.

    A Halton sequence has much less scatter than independent draws, which alone would be worth 3 points of yield.
    """
    circuit, limits = design.prediction.circuit, design.spec.tolerances
    parts = [end.launch.shape.connector or end.launch.shape.chip for end in circuit.ends]
    sizes = [len(limits.plies), 1, len(limits.plies), 2, 2, 2, 2 * len(circuit.layout.vias), 2 * len(parts)]
    for shares in qmc.Halton(sum(sizes) + 2 * len(parts), seed=seed).random(count):
        plies, (etch,), lots, (drill, copper), upper, drills, vias, radii, turns = np.split(
            2 * shares - 1, np.cumsum(sizes)
        )
        discs = np.sqrt((radii + 1) / 2) * np.exp(1j * np.pi * turns)
        places = limits.registration * drills + limits.drill_position * vias.reshape(-1, 2)
        yield Deviation(
            etch=etch * limits.etch,
            upper=tuple((limits.registration * upper).tolist()),
            vias=tuple(map(tuple, places.tolist())),
            drill_size=drill * limits.drill_size,
            copper=copper * limits.copper,
            connectors=tuple(
                limits.connector * discs[parts.index(part)] + limits.connector_own * discs[len(parts) + port]
                for port, part in enumerate(parts)
            ),
            ply_er=tuple(float(lots[ply.material] * ply.er) for ply in limits.plies),
            ply_thickness=tuple(float(share * ply.thickness) for share, ply in zip(plies, limits.plies, strict=True)),
        )


def solved_afresh(design: Design, deviations: Iterable[Deviation]) -> Iterator[Performance]:
    """Solve each board on a solver that is fitted to its own stack, less the mesh's error on the nominal board."""
    prediction, circuit = design.prediction, design.prediction.circuit
    frequencies = prediction.lossy.frequencies[::4]

    def solve(deviation: Deviation) -> Complex:
        board = circuit.perturbed(deviation)
        solver = prediction.model.solver(circuit.layout, prediction.band, prediction.band, quick=True)
        of_copper = replace(deviation, ply_er=(), ply_thickness=(), copper=0.0, warming=0.0)
        coupler = replace(circuit, stack=board.perturbed_stack, deviation=of_copper, ends=())
        if deviation.warming:  # heat stretches the copper too, which only the board's own deviation says
            coupler = replace(board, ends=())
        return attach_ends(board, scattering(coupler, frequencies, solver), solver, lossy=True).s

    correction = prediction.lossy.s[::4] - solve(Deviation())
    for deviation in deviations:
        yield measure(Network(frequencies, solve(deviation) + correction, prediction.lossy.impedances), circuit.ports)


def by_solving(design: Design, count: int = 300) -> float:
    """The share of fresh boards that pass."""
    held_to = conditions_of(design.spec, design.prediction)
    passes = np.ones(count, dtype=bool)
    for celsius in (AMBIENT, *held_to.temperatures):
        warmed = (replace(made, warming=celsius - AMBIENT) for made in fresh_deviations(design, count))
        judged = (checks(held_to.limits, held_to.couplings, board) for board in solved_afresh(design, warmed))
        passes &= [not any(check.missed for check in of_board) for of_board in judged]
    return float(passes.mean())


def shares_as_expected(design: Design, expected: Expected, count: int = 300) -> dict[str, float]:
    """The share of fresh boards that reach each expected figure."""
    reached = defaultdict(list)
    for board in solved_afresh(design, fresh_deviations(design, count)):
        for line, wanted in zip(board.couplings, expected.couplings, strict=True):
            reached[f"tightest {line.port}"].append(line.min_db >= wanted.min_db)
            reached[f"weakest {line.port}"].append(line.max_db <= wanted.max_db)
            reached[f"directivity {line.port}"].append(line.directivity_db >= wanted.directivity_db)
        reached["return loss"].append(min(board.return_loss_db) >= expected.return_loss_db)
        reached["insertion loss"].append(board.insertion_loss_db <= expected.insertion_loss_db)
    return {name: float(np.mean(flags)) for name, flags in reached.items()}
