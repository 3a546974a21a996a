"""A design's prediction beside the 3D solution of its copper."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from synth.catalog.stack import Stack
from synth.core.constants import Real
from synth.core.network import Network
from synth.geometry.board.board import Board
from synth.geometry.launch import LaunchShape
from synth.geometry.layout import Layout
from synth.solvers.figures import Roles, decibels
from synth.solvers.volume.accuracy import DEFAULT, LIGHTER
from synth.solvers.volume.coupler_solver import CLEAR, Solution, memory_for, solve_in_full
from synth.solvers.volume.launch_solver import launch_return_loss
from synth.solvers.volume.leads import solve_ends
from synth.solvers.volume.taper_solver import solve_taper

_LARGE = 5e9  # bytes, as estimated; chosen so that the default check runs on a machine of 8 GB
_WEAK = 40.0  # dB: a weaker coupling needs the default mesh, however large


@dataclass(frozen=True, eq=False)
class Verification:
    """Two lossless results at the band's edges and centre, or for a taper over the whole band."""

    accuracy: str
    predicted: Network
    solution: Solution  # of the coupler alone, in 3D
    launches: dict[tuple[int, ...], Real]  # return loss in dB at each frequency, by the ports that have that launch
    walls_resonate: bool  # whether the 3D model's own walls resonate near the band
    coarsened: bool = False  # whether the model's size, and not the caller, chose a coarser mesh than the default
    connected: Network | None = None  # in 3D from connector to connector, where the board has leads

    @property
    def solved(self) -> Network:
        """The 3D result that has the prediction's ports."""
        return self.connected or self.solution.network

    def coupling_difference(self, roles: Roles) -> Real:
        """Return the 3D coupling less the predicted one in dB, as (frequencies, coupled lines)."""
        return roles.coupling(self.solved.s) - roles.coupling(self.predicted.s)

    def leak_difference(self, roles: Roles) -> Real:
        """Return |ΔS41|/|S31|, the complex leaks' distance over the 3D coupled wave, by frequency and coupled line."""
        predicted, solved = self.predicted.s, self.solved.s
        return np.asarray(
            np.abs((predicted - solved)[:, *roles.isolation_path] / solved[:, roles.coupled, roles.sources])
        )


def verify_in_3d(
    layout: Layout, stack: Stack, board: Board, lossless: Network, accuracy: str | None, say: Callable[[str], None]
) -> Verification:
    """Solve the exported copper in 3D, and its launches if it has any, beside a prediction over the band.

    Where the board has leads, `lossless` is from connector to connector, and otherwise it is of the coupler alone.
    With no `accuracy`, it is that of `default_accuracy`.
    Raises `CouplerError` without NGSolve, and `BuildError` where the model would not fit in memory.
    """
    points = np.arange(len(lossless.s)) if layout.spine else lossless.edges_and_centre
    predicted = Network(lossless.frequencies[points], lossless.s[points], lossless.impedances)
    level = accuracy or default_accuracy(layout, stack, board, predicted)
    say(f"Solving the coupler in 3D, at {level} accuracy")
    if layout.spine:
        solution = solve_taper(layout, stack, predicted.frequencies, level, say)
    else:
        solution = solve_in_full(layout, stack, predicted.frequencies, level)
    disturbed = solution.resonance is not None and solution.resonance < CLEAR * predicted.frequencies[-1]
    if board.leads:
        ends = solve_ends(stack, board.buildup, board.leads, predicted.frequencies, level, say)
        launches = {ports: decibels(s[:, 0, 0]) for ports, s in ends.launches.items()}
        connected = ends.joined(solution.network)
    else:
        launches, connected = _solve_launches(board, stack, predicted.frequencies, say), None
    lightened = level != (accuracy or DEFAULT)
    return Verification(level, predicted, solution, launches, disturbed, lightened, connected)


def default_accuracy(layout: Layout, stack: Stack, board: Board, predicted: Network) -> str:
    """Return the default level, or the lighter one for a taper, and for a large model of a stackup, fold or crossing.

    A stackup's lines are narrow beside its spacing and have no symmetry in height, a fold has many corners, and crossed
    lines have no mirror plane. A taper is wavelengths long.
    """
    may_be_large = board.buildup.tabled or layout.cuts or layout.turned or layout.spine
    if not may_be_large or Roles.of(layout.ports).coupling(predicted.s).max() > _WEAK:
        return DEFAULT
    return LIGHTER if layout.spine or memory_for(layout, stack, predicted.frequencies, DEFAULT) > _LARGE else DEFAULT


def _solve_launches(
    board: Board, stack: Stack, frequencies: Real, say: Callable[[str], None]
) -> dict[tuple[int, ...], Real]:
    """Solve each kind of launch that takes a connector once, on a board with no leads."""
    terminated = {termination.port for termination in board.terminations}
    ports_by_shape: dict[LaunchShape, list[int]] = {}
    for launch in board.launches:
        if launch.port and launch.port not in terminated:
            ports_by_shape.setdefault(launch.bare_shape, []).append(launch.port)
    return_losses = {}
    for shape, ports in ports_by_shape.items():
        say(f"Solving the launch of port {ports[0]} in 3D")
        return_losses[tuple(ports)] = launch_return_loss(stack, shape, frequencies, buildup=board.buildup)
    return return_losses
