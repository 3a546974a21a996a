"""A taper's copper to S-parameters, by 3D finite elements on one piece at a time (theory 8.11)."""

from collections.abc import Callable
from dataclasses import replace

from synth.catalog.stack import Stack
from synth.core.constants import Complex, Real
from synth.core.network import Network, connect
from synth.geometry.layout import Layout
from synth.solvers.volume import require_ngsolve
from synth.solvers.volume.accuracy import Accuracy, level_of
from synth.solvers.volume.coupler_model import check_copper, coupler_model, finest_detail
from synth.solvers.volume.coupler_solver import (
    Frequencies,
    Level,
    Solution,
    checked_frequencies,
    checked_threads,
    walled_in,
)
from synth.solvers.volume.extrude import Grid, fill
from synth.solvers.volume.finite_elements import Fields, ngsolve_threads
from synth.solvers.volume.memory import require_memory
from synth.solvers.volume.structure import Model, mesh_heights, mesh_plan
from synth.solvers.volume.sweep_model import sweep_model, sweep_plan
from synth.solvers.volume.taper_pieces import Piece, Sweep, cut_taper


def solve_taper(
    layout: Layout,
    stack: Stack,
    frequencies: Frequencies,
    accuracy: Level,
    say: Callable[[str], None],
    threads: int | None = None,
) -> Solution:
    """Return what `solve_in_full` does, for a layout that has a spine. Its memory is that of the largest piece."""
    level = level_of(accuracy)
    points, threads = checked_frequencies(frequencies), checked_threads(threads)
    require_ngsolve()
    meshed, wall, resonance = mesh_pieces(layout, stack, level, points.max())
    memory = max(require_memory(grid, level.degree, len(points)) for _, _, grid in meshed)

    blocks, unknowns = [], 0
    for number, (piece, model, grid) in enumerate(meshed, 1):
        say(f"Solving piece {number} of {len(meshed)} in 3D")
        s, size = _solve_piece(piece, model, grid, level.degree, points, threads)
        blocks.append((s, [port.number for port in piece.copper.ports]))
        unknowns += size
    s = connect(blocks, [port.number for port in layout.ports])
    network = Network(points, s, tuple(port.impedance for port in layout.ports))
    return Solution(network, unknowns, memory, wall, resonance, len(meshed))


def mesh_pieces(
    layout: Layout, stack: Stack, level: Accuracy, top: float
) -> tuple[list[tuple[Piece, Model, Grid]], float, float | None]:
    """Return each piece's model and cells up to `top` Hz, their wall's distance in mm, and the lowest resonance."""
    check_copper(layout, stack)
    wavelength, detail = stack.wavelength(top), finest_detail(layout, stack)
    pieces = cut_taper(layout, stack.spacing, wavelength / level.per_wavelength)

    models, wall, resonance = walled_in(
        lambda distance: [_model(piece, stack, distance, level.sides, detail) for piece in pieces], stack, top
    )
    meshed = []
    for piece, model in zip(pieces, models, strict=True):
        if isinstance(piece.copper, Sweep):
            plan = sweep_plan(piece.copper, model, level, wall)
        else:
            plan = mesh_plan(model, level, wavelength)
        meshed.append((piece, model, fill(model, plan, mesh_heights(model, level))))
    return meshed, wall, resonance


def _model(piece: Piece, stack: Stack, wall: float, sides: int, detail: float) -> Model:
    """Model a piece. All share the taper's finest `detail`, so that their meshes err alike where they meet."""
    if isinstance(piece.copper, Sweep):
        model = sweep_model(piece.copper, stack, wall, detail)
    else:
        model = coupler_model(piece.copper, stack, wall, sides, None)
    terminals = (replace(port, centre=centre) for port, centre in zip(model.terminals, piece.centres, strict=True))
    return replace(model, terminals=tuple(terminals), detail=detail)


def _solve_piece(
    piece: Piece, model: Model, grid: Grid, degree: int, frequencies: Real, threads: int
) -> tuple[Complex, int]:
    """Return a piece's S and its number of unknowns. Its matrices are freed before the next piece's are made."""
    with ngsolve_threads(threads):
        fields = Fields(model, grid, degree, frequencies)
        return fields.scattering([port.impedance for port in piece.copper.ports]), fields.space.ndof
