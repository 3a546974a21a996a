"""The leads and launches of a board in 3D, joined to its coupler (theory 8.10).

port ━━━━━━━━━━━━━━━━╮        The model is the lead from its first turn to its last, with a short straight
             ╭━━━━━━━╯        piece at each end. Its wall stands where the fence does.
             ╰━━━━━━━━━━━ port
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from synth.catalog.buildup import Buildup
from synth.catalog.stack import Stack
from synth.core.constants import C0, Complex, Real
from synth.core.errors import BuildError
from synth.core.network import Network, connect, renormalised
from synth.geometry.launch import LaunchShape, Lead
from synth.geometry.runs import Run
from synth.solvers.volume.accuracy import DEFAULT, LAUNCH_LEVELS, LIGHTER, Accuracy, level_of
from synth.solvers.volume.coupler_model import between_planes, centred
from synth.solvers.volume.coupler_solver import Level, checked_grid, checked_threads
from synth.solvers.volume.finite_elements import Fields, ngsolve_threads
from synth.solvers.volume.launch_solver import SolvedLaunch, solve_launch_in_full
from synth.solvers.volume.structure import FENCE, Model, Solid, Terminal, surround

_STUB = 1.5  # from a turn to its port, in ground spacings; chosen so that the turn's higher modes have died


def fold_scattering(stack: Stack, lead: Lead, frequencies: Real, level: Accuracy, threads: int) -> Complex:
    """Return the lossless S of the lead's runs, against the line's own impedance, as (frequencies, 2, 2).

    The ports' planes are where its first run begins and where its last one ends.
    """
    stub = _STUB * stack.spacing
    model = _lead_model(stack, replace(lead, runs=(Run(stub), *lead.runs, Run(stub))))
    grid = checked_grid(model, level, stack, frequencies)
    with ngsolve_threads(threads):
        fields = Fields(model, grid, level.degree, frequencies)
        return fields.referred(fields.lines(), (stub, stub))


def _lead_model(stack: Stack, lead: Lead) -> Model:
    """Model the lead's line, without its launch, between a port at each end."""
    b, t = stack.spacing, stack.copper
    height = stack.signals[lead.launch.level]
    half = lead.port.width / 2
    centres, headings = lead.stations[:, :2], lead.stations[:, 2]
    along = np.column_stack([np.cos(headings), np.sin(headings)])
    left = along @ np.array([[0.0, 1.0], [-1.0, 0.0]])
    copper = shapely.Polygon([*(centres - half * left), *(centres + half * left)[::-1]])
    if not copper.is_valid:
        raise BuildError(f"The 3D check cannot mesh the lead of port {lead.port.number}, whose outline crosses itself.")
    wall = half + FENCE * b
    domain = shapely.LineString(centres).buffer(wall, cap_style="flat", join_style="mitre").simplify(0.01 * b)

    def across(end: int, reach: float, bottom: float, top: float) -> Solid:
        return Solid(shapely.LineString(centres[end] + np.outer([-reach, reach], left[end])), bottom, top)

    # The line runs on past its ports, so that the rows of cells meet each port's plane squarely.
    onward = shapely.LineString([centres[0] - 2 * b * along[0], *centres, centres[-1] + 2 * b * along[-1]])
    return Model(
        domain=domain,
        solids=(*between_planes(stack, domain), Solid(copper, height, height + t)),
        terminals=tuple(Terminal(across(end, wall, 0, b), across(end, half, height, height + t)) for end in (0, -1)),
        copper=surround(onward, half),
        edges=copper.boundary,
        sharp_heights=(height, height + t),
        vias=(),
        spacing=b,
        thickness=t,
        detail=min(2 * half, height, b - height - t),
        halved=centred(stack),
    )


@dataclass(frozen=True, eq=False)
class Ends:
    """What lies beyond the coupler's ports, without loss."""

    blocks: dict[int, Complex]  # by port: S of (frequencies, 2, 2), from its connector or resistors to the coupler
    launches: dict[tuple[int, ...], Complex]  # each distinct launch's S alone, by the ports that have it

    def joined(self, coupler: Network) -> Network:
        """Extend the coupler from connector to connector. A port that has no lead stays as it is."""
        count = len(coupler.impedances)
        inner = [-port if port in self.blocks else port for port in range(1, count + 1)]
        blocks = [(coupler.s, inner), *((s, [port, -port]) for port, s in self.blocks.items())]
        return replace(coupler, s=connect(blocks, range(1, count + 1)))


def solve_ends(
    stack: Stack,
    buildup: Buildup | None,
    leads: Sequence[Lead],
    frequencies: Real,
    accuracy: Level,
    say: Callable[[str], None],
    threads: int | None = None,
) -> Ends:
    """Solve each distinct launch and each distinct fold once. Straight stretches are uniform lines."""
    level, threads = level_of(accuracy, LAUNCH_LEVELS), checked_threads(threads)
    launches: dict[LaunchShape, SolvedLaunch] = {}
    folds: dict[tuple[int, float, tuple[Run, ...]], Complex] = {}
    blocks = {}
    for lead in leads:
        number, shape = lead.port.number, lead.launch
        if shape not in launches:
            say(f"Solving the launch of port {number} in 3D")
            mesh = (
                LIGHTER if shape.track and accuracy == DEFAULT else level
            )  # a track's model is several times as large
            launches[shape] = solve_launch_in_full(stack, shape, frequencies, buildup, threads, mesh)
        launch = launches[shape]
        before, turns, after = _split_at_turns(lead.runs)
        lead_s = np.broadcast_to(np.array([[0, 1], [1, 0]], dtype=complex), launch.s.shape)
        if turns:
            fold = shape.level, round(shape.width, 6), turns
            if fold not in folds:
                say(f"Solving the fold of port {number} in 3D")
                folds[fold] = fold_scattering(stack, replace(lead, runs=turns), frequencies, level, threads)
            lead_s = folds[fold]
        delay = np.exp(-1j * math.tau * frequencies[:, None] / C0 * math.sqrt(launch.line_er) * [before, after])
        lead_s = lead_s * delay[:, :, None] * delay[:, None, :]
        lead_s = renormalised(lead_s, [launch.line_impedance] * 2, [lead.port.impedance, shape.impedance])
        blocks[number] = connect([(launch.s, (0, 1)), (lead_s, (2, 1))], (0, 2))
    ports = {shape: tuple(lead.port.number for lead in leads if lead.launch == shape) for shape in launches}
    return Ends(blocks, {ports[shape]: launch.s for shape, launch in launches.items()})


def _split_at_turns(runs: Sequence[Run]) -> tuple[float, tuple[Run, ...], float]:
    """Return the straight mm before the first turn, the runs from there to the last turn, and the mm after it.

    The runs are mirrored so that the first turn is to the left, since a fold and its image have one S.
    """
    bent = [index for index, run in enumerate(runs) if run.turn]
    first, last = (bent[0], bent[-1] + 1) if bent else (0, 0)
    turns = (Run(round(run.length, 6), math.copysign(1, runs[first].turn) * run.turn) for run in runs[first:last])
    return sum(run.length for run in runs[:first]), tuple(turns), sum(run.length for run in runs[last:])
