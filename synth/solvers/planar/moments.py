"""The mixed-potential moment method on one piece (theory 4.12 to 4.14), reduced to a few dozen unknowns.

With I the currents and V the terminals' voltages, (P − k0²·M)·I = jωε0·Tᵀ·V (theory 4.13). P is `potential`, in 1/mm,
and M is `inductance`, in mm. They hardly change with frequency, so they are filled once and projected on a Krylov basis
(theory 4.38).

A port plane's images continue each line symmetrically, which is exact for static fields and leaves no port to de-embed.
They give the antisymmetric, or sine, part of a wave the wrong sign. That part is known from the terminal's voltage and
current, and is corrected by sources on the right-hand side (theory 4.27).
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander
from scipy.linalg.lapack import dgeqrf, dgetrf, dgetrs, dorgqr

from synth.catalog.stack import Stack
from synth.core.constants import C0, EPS0, MU0, Array, Complex, Real
from synth.core.errors import Refusal
from synth.core.limits import MAX_UNKNOWNS
from synth.core.network import scattering
from synth.solvers.planar import currents, fill, kernel, line_terms, mesh, quadrature, vias
from synth.solvers.planar.images import ALONG_X, ALONG_Y, CHARGE, Images
from synth.solvers.planar.medium import Medium
from synth.solvers.planar.perturbation import Boundary, grown_vias
from synth.solvers.planar.pieces import Piece, uniform_sections
from synth.solvers.section import field

REFERENCE = 50.0  # ohms, at every terminal inside a layout
_STRIP = 64  # rows of a matrix that are transposed at a time; chosen
_ROWS = 512  # that are tested at a time; chosen so that a large piece needs no further whole matrix


@dataclass(frozen=True)
class Setup:
    """The stack, mesh density and frequencies for which pieces are solved."""

    stack: Stack
    medium: Medium
    fineness: mesh.Fineness
    band: tuple[float, float]  # Hz, which the mesh is made for
    sweep: tuple[float, float]  # Hz, which the reduced model covers

    def scaled(self, frequencies: Array) -> Real:
        """Return ξ of (theory 4.39): k² mapped onto −1 to 1 across the sweep, at frequencies in Hz of any shape."""
        low, high = self.sweep[0] ** 2, self.sweep[1] ** 2
        return np.asarray((2 * frequencies**2 - low - high) / max(high - low, 1e-6 * high))

    @property
    def chebyshev_nodes(self) -> Real:
        """The (nodes,) frequencies in Hz between which G is interpolated: more near cut-off (theory 4.40).

        Each node cuts the error by about r, down to a chosen 2e-5. Below r = 1e-5 the formula gives one node anyway,
        and the test spares a sweep of one frequency the logarithm of 0.
        """
        low, high = self.sweep[0] ** 2, self.sweep[1] ** 2
        spacing = max(self.medium.electric.spacing, self.medium.magnetic.spacing)
        ratio = (high - low) / 4 / ((1 / (2 * spacing * self.medium.slowness)) ** 2 - high)
        count = 1 if ratio < 1e-5 else min(math.ceil(math.log(2e-5) / math.log(min(ratio, 0.5))), 12)
        return np.asarray(np.sqrt((low + high) / 2 + (high - low) / 2 * chebpts1(count)))


@dataclass(frozen=True, eq=False)
class ReducedModel:
    """A solved piece, projected on n basis vectors."""

    setup: Setup
    matrices: Real  # (terms, 2, n, n) Chebyshev coefficients of P in 1/mm and M in mm (theory 4.39)
    terminals: Real  # (terminals, n) T: the current into each terminal; no unit
    sine: Real  # (2, n, terminals) the sine part's sources: U_I in mm and U_V in mm² (theory 4.27)
    mismatch: Real  # (terminals,) e, the mesh's error in admittance over k², mm² (theory 4.33)
    dispersion: Real  # (n, n) the term added to M, over k², mm³ (theory 4.32)
    sections: list[line_terms.SectionSlices]
    charges: Real  # (slices, n) the net current out of each slice; no unit
    along: Real  # (slices, n) the mean current along each slice; no unit
    boundary: Boundary

    def changed_to(self, moved: Piece) -> "ReducedModel":
        """Estimate the model of a piece that has the same port planes and nearly the same shape."""
        matrices, sections = self.matrices.copy(), self.boundary.sections_in(moved)
        matrices[0] += self.boundary.change_to(moved, sections)
        return replace(self, matrices=matrices, sections=sections)

    def scattering(self, frequencies: Real, lossy: bool) -> Complex:
        """Return S at the port planes against REFERENCE, (frequencies, terminals, terminals), at frequencies in Hz."""
        series = chebvander(self.setup.scaled(frequencies), len(self.matrices) - 1)
        potential, inductance = np.tensordot(series, self.matrices, 1).swapaxes(0, 1)
        omega = 2 * np.pi * frequencies[:, None, None]
        square = (omega * self.setup.medium.slowness) ** 2  # k²
        system = potential - (omega / C0) ** 2 * (inductance + square * self.dispersion)  # (theory 4.13, 4.32)
        for part in self.sections if lossy else ():  # (theory 4.30)
            lines = field.solve(self.setup.stack, part.section.strips, lossy=True)
            assert lines.loss is not None
            capacitance = lines.capacitance + lines.loss.capacitance(frequencies)
            shunt = np.linalg.inv(capacitance) - np.linalg.inv(lines.capacitance)
            system = system + part.assemble(EPS0 * shunt, part.for_charge, self.charges)
            system += part.assemble(1j * omega * EPS0 * lines.loss.series(frequencies), part.for_current, self.along)
        count = len(self.terminals)
        response = np.linalg.solve(system, self.terminals.T[None]).swapaxes(1, 2)  # R of (theory 4.28)
        driven = response @ (self.terminals.T + (omega / C0) ** 2 * self.sine[1])
        admittance = np.linalg.solve(np.eye(count) - square * response @ self.sine[0], driven)
        admittance *= (1 - square * self.mismatch) * (1 - square * self.mismatch[:, None])  # (theory 4.33)
        admittance = 1j * omega * EPS0 * (admittance + admittance.swapaxes(1, 2)) / 2
        voltages = np.broadcast_to(np.eye(count, dtype=complex), admittance.shape)
        return scattering(voltages, admittance, [REFERENCE] * count)


def reduce(piece: Piece, setup: Setup) -> ReducedModel:
    """Mesh a piece, fill its matrices at the band's centre, and project them on a Krylov basis."""
    medium = setup.medium
    spacing = medium.magnetic.spacing
    grid = mesh.build(piece, medium.growth, spacing, 1 / (setup.band[1] * medium.slowness), setup.fineness)
    if currents.unknowns(grid) > MAX_UNKNOWNS:
        raise Refusal("too-many-unknowns", "model", unknowns=currents.unknowns(grid), most=MAX_UNKNOWNS)
    centre, nodes = sum(setup.band) / 2, setup.chebyshev_nodes
    system = _System(piece, setup, grid, [centre, *(nodes if len(nodes) > 1 else ())])
    potential, inductance, sine = system.matrices()
    basis = _krylov_basis(potential, inductance, system.terminals, setup, float(np.ptp(grid.nodes, axis=(0, 1)).sum()))
    at_centre = [basis.T @ potential @ basis, basis.T @ inductance @ basis]
    del potential, inductance  # they are most of the memory
    series = np.zeros((1, 2, basis.shape[1], basis.shape[1]))
    if len(nodes) > 1:  # (theory 4.39), with the constant term set so that the series is exact at the centre
        fit = np.linalg.inv(chebvander(setup.scaled(nodes), len(nodes) - 1))
        series = np.tensordot(fit, system.frequency_dependent(basis), 1)
        series[0] -= np.tensordot(chebvander(setup.scaled(np.array([centre])), len(nodes) - 1)[0], series, 1)
    series[0] += at_centre
    series = (series + series.swapaxes(2, 3)) / 2
    # Piecewise-linear current errs by order (kh)²: in admittance at each terminal (theory 4.33), and in phase along
    # each slice (theory 4.32). C is too high by δ = (kh)²(1 − p_s/p0)/12, and a chain of linear elements is (kh)²/24
    # below √(L/C), so half of δ comes off the row and half off the column.
    lengths, p_s = line_terms.sawtooth_coefficients(grid)
    last = np.searchsorted(grid.first, grid.ends - np.resize([0, 1], len(grid.ends)))
    mismatch = (lengths[last] ** 2 / 24) * (1 - p_s[last] / system.line_inductance)
    along = system.along @ basis
    dispersion = along.T @ (along * (p_s * lengths**3 / 12)[:, None])
    terminals, charges = system.terminals @ basis, system.charges @ basis
    fields = np.array([charges, along]), system.on_edges(basis), system.via_slopes(basis)
    boundary = Boundary(piece, setup.stack, medium, grid, system.sections, *fields)
    return ReducedModel(
        setup, series, terminals, basis.T @ sine, mismatch, dispersion, system.sections, charges, along, boundary
    )


def _krylov_basis(potential: Real, inductance: Real, terminals: Real, setup: Setup, size: float) -> Real:
    """Return an orthonormal block Krylov basis, (unknowns, n), for the whole sweep (theory 4.38).

    P and M are (unknowns, unknowns), and T is (terminals, unknowns). `size` is the piece's length plus width in mm.
    """
    medium = setup.medium
    low, high = (medium.wavenumber(frequency) * size for frequency in setup.sweep)
    count = 3 if high - low < 1 else 4 + 4 * int((high - low) / 4)  # of blocks; chosen, about one for each radian
    # Far below the piece's first resonance any frequency serves as well, and a higher one keeps more digits. So k·b is
    # held to a chosen 0.05 or more.
    floor = 0.05 / (medium.wavenumber(1.0) * medium.magnetic.spacing)
    system = inductance * -((2 * np.pi * max(sum(setup.sweep) / 2, floor) / C0) ** 2)
    system += potential
    factors, pivots, _ = dgetrf(system.T, overwrite_a=True)  # it is symmetric, and LAPACK need not copy this
    basis, sources = np.empty((len(potential), 0)), terminals.T
    for _ in range(count):
        block = dgetrs(factors, pivots, sources)[0]
        reflectors, scales, *_ = dgeqrf(np.hstack([basis, block]))
        block = dorgqr(reflectors[:, : len(scales)], scales)[0][:, -block.shape[1] :]
        basis, sources = np.hstack([basis, block]), inductance @ block
    return basis


class _System:
    """The full-size matrices of one mesh. `terminals`, `charges` and `along` are as in `ReducedModel`, by unknown.

    The first of the `frequencies`, in Hz, is for `matrices`, and the others for `frequency_dependent`.
    """

    def __init__(self, piece: Piece, setup: Setup, grid: mesh.Mesh, frequencies: list[float]) -> None:
        self.setup, self.grid, self.medium = setup, grid, setup.medium
        self.currents, self.planes = currents.build(grid), piece.port_planes
        self.ladder = quadrature.Ladder(grid, self.medium.magnetic)
        self.sections = line_terms.section_slices(grid, uniform_sections(piece))
        self.plates = list(dict.fromkeys([self.medium.magnetic, self.medium.electric]))
        self.ks = [self.medium.wavenumber(frequency) for frequency in frequencies]
        top = self.medium.wavenumber(setup.sweep[1])
        extent = fill.EXTENT / min(float(kernel.decays(plates, top, np.ones(1))[0]) for plates in self.plates)
        self.pairs = fill.Pairs(grid, Images.of(self.planes), extent)
        through = self.currents.stations
        self.terminals = through[grid.ends] * np.resize([1, -1], len(grid.ends))[:, None]
        self.charges = through[grid.first + 1] - through[grid.first]
        self.along = (through[grid.first + 1] + through[grid.first]) / 2
        self.line_inductance = np.zeros(len(grid.ends))  # p0 of (theory 4.33): L/μ0 of each terminal's line
        for plane in piece.port_planes:
            lines = field.solve(setup.stack, plane.strips)
            self.line_inductance[list(plane.terminals)] = np.diag(lines.inductance) / MU0
        self.scatterers: list[vias.Scatterers] = []  # for P and for M
        if len(piece.vias):
            grown = grown_vias(piece, setup.stack)
            poles = [
                vias.Multipoles(grid, self.ladder.in_plane, self.pairs.images, grown, plates, self.ks)
                for plates in self.plates
            ]
            self.scatterers = [poles[-1].electric(self.medium.er), poles[0].magnetic()]

    def matrices(self) -> tuple[Real, Real, Real]:
        """Return P in 1/mm and M in mm, each (unknowns, unknowns).

        They include the vias (theory 4.37) and the terms per unit length (theory 4.29). The third result is U_I and U_V
        of (theory 4.27), as (2, unknowns, terminals), in mm and mm².
        """
        pairs, outflow, moments = self.pairs, self.currents.outflow, self.currents.moments
        means = pairs.means(self.ladder, [kernel.table(plates, self.ks[0], pairs.extent) for plates in self.plates])
        on_cells = pairs.on_cells(means[-1]) / self.medium.er
        # Each matrix is built as a half, to which its transpose is added at the end (theory 4.17).
        potential, inductance = (np.zeros((outflow.shape[0],) * 2) for _ in range(2))
        _add_tested(inductance, moments[0], pairs.half(means[0], ALONG_X))
        _add_tested(inductance, moments[1], pairs.half(means[0], ALONG_Y))
        _add_tested(potential, outflow, pairs.half(on_cells, CHARGE))
        electric, magnetic = np.zeros((2, len(self.charges), len(self.charges)))
        profiles = []
        for part in self.sections:
            true = field.solve(self.setup.stack, part.section.strips)
            meshed = [line_terms.as_meshed(self.grid, part.section, plates) for plates in self.plates]
            lacking = EPS0 * np.linalg.inv(true.capacitance) - meshed[-1][0] / self.medium.er
            electric += part.assemble(lacking, part.for_charge)
            magnetic += part.assemble(true.inductance / MU0 - meshed[0][0], part.for_current)
            profiles.append(meshed[0][1])
        along = len(self.grid.nodes) * self.grid.across  # the unknowns that cross a station
        for matrix, amounts, added in ((potential, self.charges, electric), (inductance, self.along, magnetic)):
            matrix[:along, :along] += amounts[:, :along].T @ (added / 2 @ amounts[:, :along])
        if self.scatterers:
            self.scatterers[0].add_half([outflow], potential)
            self.scatterers[1].add_half(moments, inductance)
        potential, inductance = _with_transpose(potential), _with_transpose(inductance)
        return potential, inductance, self._sine(on_cells, means[0], profiles)

    def _sine(self, for_charge: Real, for_current: Real, profiles: list[Real]) -> Real:
        """Return U_I and U_V (theory 4.27), from the blocks of Ḡ/εr between cells and of Ḡ between triangles."""
        count, size = self.terminals.shape
        current, charge = np.zeros((size, count)), np.zeros((self.currents.outflow.shape[1], count))
        terms, capacitance = np.zeros(count, dtype=int), np.zeros((count, count))
        for term, (plane, profile) in enumerate(zip(self.planes, profiles, strict=False), 1):
            terminals = np.array(plane.terminals)
            wave = line_terms.sine_wave(self.grid, plane, profile, self.ks[0])
            wave_current, wave_charge = (values.reshape(-1, len(terminals)) for values in wave)
            current[: len(wave_current), terminals] = wave_current
            charge[:, terminals] = wave_charge
            terms[terminals] = term
            capacitance[terminals[:, None], terminals] = field.solve(self.setup.stack, plane.strips).capacitance / EPS0
        x, y = self.currents.moments
        normal_to_x = self.pairs.images.flips[terms, 0] < 0
        seen = self.pairs.from_images(for_current, np.where(normal_to_x, x.T @ current, y.T @ current), terms)
        of_voltage = np.where(normal_to_x, x @ seen, y @ seen) @ capacitance
        of_current = self.currents.outflow @ self.pairs.from_images(for_charge, charge, terms)
        return np.array([-2 * of_current, 2 * of_voltage])

    def on_edges(self, basis: Real) -> Real:
        """Return `Boundary.on_edges` for a basis (unknowns, n)."""
        first, shape = self.grid.first, (-1, self.grid.across, basis.shape[1])
        outflow = (self.currents.outflow.T @ basis).reshape(shape)
        through = basis[: len(self.grid.nodes) * self.grid.across].reshape(shape)
        return np.array([outflow, (through[first] + through[first + 1]) / 2])[:, :, [0, -1]]

    def via_slopes(self, basis: Real) -> Real:
        """Return `Boundary.of_vias` for a basis (unknowns, n)."""
        if not self.scatterers:
            return np.zeros((2, 0, 3, basis.shape[1], basis.shape[1]))
        outflow, *moments = ((mapping.T @ basis).T for mapping in (self.currents.outflow, *self.currents.moments))
        return np.array([self.scatterers[0].slopes([outflow]), self.scatterers[1].slopes(moments)])

    def frequency_dependent(self, basis: Real) -> Real:
        """Return P and M on a basis (unknowns, n), each less a constant: (frequencies, 2, n, n) in 1/mm and mm.

        The singular part of G does not change with frequency and is left out, so one point a cell is enough.
        """
        pairs, ks = self.pairs, self.ks[1:]
        smooth = pairs.at_centres([kernel.table(plates, k, pairs.extent) for plates in self.plates for k in ks])
        outflow, *moments = ((mapping.T @ basis).T for mapping in (self.currents.outflow, *self.currents.moments))
        x, y = (moment[:, ::2] + moment[:, 1::2] for moment in moments)
        matrices = np.zeros((len(ks), 2, len(outflow), len(outflow)))
        for node, (magnetic, electric) in enumerate(zip(smooth, smooth[-len(ks) :], strict=False)):
            _add_tested(matrices[node, 0], outflow, pairs.half(electric, CHARGE) / self.medium.er)
            _add_tested(matrices[node, 1], x, pairs.half(magnetic, ALONG_X))
            _add_tested(matrices[node, 1], y, pairs.half(magnetic, ALONG_Y))
        matrices = matrices + matrices.swapaxes(2, 3)
        if self.scatterers:
            matrices[:, 0] += self.scatterers[0].reaction([outflow])
            matrices[:, 1] += self.scatterers[1].reaction(moments)
        return matrices


def _add_tested(total: Real, amounts: Array, matrix: Real) -> None:
    """Add amounts·matrixᵀ·amountsᵀ to a total, for `amounts` as (n, parts), sparse or not."""
    for start in range(0, len(total), _ROWS):
        rows = amounts if len(total) <= _ROWS else amounts[start : start + _ROWS]
        total[:, start : start + _ROWS] += amounts @ _transposed(rows @ matrix)


def _transposed(matrix: Real) -> Real:
    """Copy a matrix's transpose, in strips that stay in the cache."""
    transpose = np.empty(matrix.shape[::-1])
    for start in range(0, len(matrix), _STRIP):
        transpose[:, start : start + _STRIP] = matrix[start : start + _STRIP].T
    return transpose


def _with_transpose(half: Real) -> Real:
    """Add its transpose to a matrix, in place."""
    for start in range(0, len(half), _STRIP):
        strip = slice(start, start + _STRIP)
        half[strip, start:] += half[start:, strip].T
        half[start:, strip] = half[strip, start:].T
    return half
