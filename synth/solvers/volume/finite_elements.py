"""Maxwell's equations on a mesh, solved by NGSolve for the ports' impedance matrix (theory 8.1, 8.2).

A port is a magnetic wall that carries the sheet of current n × H of its line's mode. For a TEM or quasi-TEM mode that
sheet is the gradient of the potential in vacuum, whatever the dielectrics, and the same gradient weighs E to give the
line's voltage. With those weights as the columns of B, Z = jkη0·Bᵀ(K − k²M)⁻¹B. All of it is real.
"""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import shapely
from threadpoolctl import threadpool_limits

from synth.core.blas import one_thread
from synth.core.constants import C0, ETA0, Complex, Real
from synth.core.errors import BuildError
from synth.solvers.volume.extrude import Grid, extrude, within
from synth.solvers.volume.structure import Model, Terminal

_NGSOLVE_LOCK = threading.RLock()  # NGSolve has one set of threads for the whole process
FINE_DEGREE = 10  # of the potential that gives a port's true capacitance; chosen far above any level's degree
_TOLERANCE = 2e-6  # the change in S at which the iteration has converged; chosen far below the mesh's error
_INNERMOST = 0.1  # the least radius on a curved port's face, in ground spacings; chosen to keep its weight finite
_MOST_STEPS = 40  # chosen to bound the basis's memory


class Line(NamedTuple):
    """A port's quasi-TEM mode."""

    impedance: float  # ohms
    er: float  # effective


@contextmanager
def ngsolve_threads(threads: int) -> Iterator[None]:
    """Give NGSolve its threads, and keep it from printing. BLAS runs inside those threads, so it gets no more."""
    import ngsolve

    settings = ngsolve.ngsglobals
    with _NGSOLVE_LOCK:
        callers_level, callers_threads = settings.msg_level, settings.numthreads
        try:
            settings.msg_level = 0
            ngsolve.SetNumThreads(threads)
            with one_thread(), threadpool_limits(1, "openmp"), ngsolve.TaskManager():
                yield
        finally:
            settings.msg_level = callers_level
            ngsolve.SetNumThreads(callers_threads)


def _edge_elements(mesh: Any, degree: int) -> Any:
    """Return the H(curl) space of E, which vanishes along metal.

    At one order, NGSolve's prisms hold a curl one degree lower than its bricks do. They would then get inductance
    less right than capacitance, which shows as a leak to the isolated port, so their triangles get one order more.
    """
    import ngsolve as ng

    space = ng.HCurl(mesh, order=degree - 1, dirichlet="metal")
    for face in mesh.faces:
        if len(face.vertices) == 3:
            space.SetOrder(ng.NodeId(ng.FACE, face.nr), degree)
    for cell in mesh.Elements():
        if len(cell.vertices) == 6:
            space.SetOrder(ng.NodeId(ng.CELL, cell.nr), degree)
    space.UpdateDofTables()
    return space


class Fields:
    """A model's equations, assembled once for all its (frequencies,) in Hz and both kinds of mirror."""

    def __init__(self, model: Model, grid: Grid, degree: int, frequencies: Real) -> None:
        import ngsolve as ng

        self.model, self.degree = model, degree
        self.share = 2 if model.halved else 1  # a model that is halved in height carries half the current
        self.mesh, self.vertices = extrude(model, grid)
        self.k = 2 * np.pi * frequencies / C0  # (frequencies,) in vacuum, rad/mm
        centre = float(self.k.min() ** 2 + self.k.max() ** 2) / 2  # the k² at which the matrix is factorised
        self.space = _edge_elements(self.mesh, degree)
        u, v = self.space.TnT()
        across, through = (ng.CF([solid.er[i] if solid.er else 1.0 for solid in model.solids]) for i in (0, 1))
        self.er = ng.CF((across, 0, 0, 0, across, 0, 0, 0, through), dims=(3, 3))
        flux = self.er * u
        self.stiffness = ng.BilinearForm(ng.curl(u) * ng.curl(v) * ng.dx, nonassemble=True)
        self.mass = ng.BilinearForm(flux * v * ng.dx, nonassemble=True)
        self.system = ng.BilinearForm(self.space, symmetric=True, condense=True)
        self.system += (ng.curl(u) * ng.curl(v) - centre * flux * v) * ng.dx
        self.system.Assemble()
        self.crowding = self._crowding()
        # A mesh overrates every line's capacitance and underrates its inductance by nearly one factor, which would
        # show as a reflection at each port. The factor is found on the port's own face, and taken out.
        meshed, true = (np.diag(self._potentials("metal", p)[1]) for p in (degree, FINE_DEGREE))
        self.bias = meshed / true  # β of (theory 8.1), for each port that is not lumped

    def lines(self, degree: int | None = None) -> list[Line]:
        """Return the line at each port as the elements have it, or as those of another degree do (theory 8.6)."""
        vacuum, filled = (np.diag(self._potentials("metal", degree or self.degree, er)[1]) for er in (None, self.er))
        guided = map(Line, (ETA0 / np.sqrt(vacuum * filled) / self.share).tolist(), (filled / vacuum).tolist())
        return [Line(port.resistance, 1.0) if port.resistance else next(guided) for port in self.model.terminals]

    def referred(self, lines: Sequence[Line], lengths: Sequence[float]) -> Complex:
        """Return S against `lines`, with each port's plane moved inward by one of `lengths` in mm (theory 8.8).

        Given the lines as they are meshed, the mesh's error in a uniform line reflects nothing.
        """
        impedances, er = np.array(lines).T
        impedances[[not port.resistance for port in self.model.terminals]] *= self.bias
        advance = np.exp(1j * self.k[:, None] * np.sqrt(er) * lengths)
        return np.asarray(self.scattering(impedances.tolist()) * advance[:, :, None] * advance[:, None, :])

    def scattering(self, impedances: Sequence[float], electric_mirror: bool = False) -> Complex:
        """Return S as (frequencies, ports, ports) against `impedances` in ohms, with a magnetic or an electric mirror.

        The equations are factorised at one frequency only. Each frequency's field is sought among a few shared vectors,
        and each step adds the factors' answer to the worst residual, until S converges. K and M are applied afresh,
        without the assembled matrix, so round-off in its factors cannot pass unseen.
        """
        walls = "metal|mirror" if electric_mirror else "metal"
        weights, inverse = self._weights(walls), self._inverse(walls)
        squares = self.k[:, None, None] ** 2
        block = np.array([self._apply(inverse, weight) for weight in weights])
        s = self._to_scattering(weights @ block.T + 0 * squares, impedances)
        basis = flux = curl = np.zeros((0, self.space.ndof))
        for _ in range(_MOST_STEPS):
            for vector in block:  # made orthonormal under M
                for _ in range(2):
                    vector = vector - (flux @ vector) @ basis
                image = self._apply(self.mass.mat, vector)
                norm = np.sqrt(vector @ image)
                basis, flux = np.vstack([basis, vector / norm]), np.vstack([flux, image / norm])
                curl = np.vstack([curl, self._apply(self.stiffness.mat, basis[-1])])
            drive = basis @ weights.T
            amounts = np.linalg.solve(basis @ curl.T - squares * np.eye(len(basis)), drive[None])
            last, s = s, self._to_scattering(drive.T @ amounts, impedances)
            change = np.abs(s - last).max(axis=(1, 2))
            worst = change.argmax()
            if change[worst] < _TOLERANCE:
                return s
            residuals = weights - amounts[worst].T @ curl + squares[worst] * amounts[worst].T @ flux
            block = np.array([self._apply(inverse, residual) for residual in residuals])
        raise BuildError("The 3D solution does not settle. Solve a narrower range of frequencies, or higher ones.")

    def _to_scattering(self, response: Real, impedances: Sequence[float]) -> Complex:
        """Return S from Bᵀ(K − k²M)⁻¹B in mm (theory 8.2). Both are (frequencies, ports, ports)."""
        root = np.sqrt(np.asarray(impedances) * self.share)
        z = 1j * ETA0 * self.k[:, None, None] * response / np.outer(root, root)
        unit = np.eye(len(root))
        return np.asarray(np.linalg.solve(z + unit, z - unit), dtype=complex)

    def _apply(self, operator: Any, vector: Real) -> Real:
        """Multiply a vector by an NGSolve operator. The vector and the result are (unknowns,)."""
        operand, result = self.system.mat.CreateColVector(), self.system.mat.CreateColVector()
        operand.FV().NumPy()[:] = vector
        result.data = operator * operand
        return np.array(result.FV().NumPy())

    def _inverse(self, walls: str) -> Any:
        """Return (K − k²M)⁻¹ at the central k², with E zero along `walls` and the condensed unknowns restored."""
        import ngsolve as ng

        free = self.space.FreeDofs(coupling=True) & ~self.space.GetDofs(self.mesh.Boundaries(walls))
        factors = self.system.mat.Inverse(free, inverse="sparsecholesky")
        unit = ng.IdentityMatrix(self.space.ndof)
        outward, inward = unit + self.system.harmonic_extension_trans, unit + self.system.harmonic_extension
        return inward @ factors @ outward + self.system.inner_solve

    def _weights(self, walls: str) -> Real:
        """Return Bᵀ of (theory 8.1), (ports, unknowns), scaled so that each port's line has its true impedance."""
        import ngsolve as ng

        potentials, capacitance = self._potentials(walls, self.degree)
        rows = []
        for potential in potentials:
            form = ng.LinearForm(self.space)
            current = self.crowding * ng.grad(potential).Trace()
            form += current * self.space.TestFunction().Trace() * ng.ds("port", bonus_intorder=2)
            rows.append(np.array(form.Assemble().vec.FV().NumPy()))
        guided = iter(np.sqrt(self.bias)[:, None] * np.linalg.solve(capacitance, np.array(rows)))
        return np.array([self._sheet(port) if port.resistance else next(guided) for port in self.model.terminals])

    def _crowding(self) -> Any:
        """Return the weight 1/r of (theory 8.11) on curved ports' faces, and 1 on the rest. Its scale cancels in B."""
        import ngsolve as ng

        if all(terminal.centre is None for terminal in self.model.terminals):
            return 1.0
        radius = ng.GridFunction(ng.H1(self.mesh, order=1))
        at_vertices = radius.vec.FV().NumPy()
        at_vertices[:] = 1.0
        for terminal in self.model.terminals:
            if terminal.centre is not None:
                on_face = within(terminal.face, self.vertices)
                outward = complex(*terminal.conductor.shape.centroid.coords[0]) - terminal.centre
                radii = ((self.vertices[on_face, :2] @ (1, 1j) - terminal.centre) / outward).real * abs(outward)
                at_vertices[on_face] = np.maximum(radii, _INNERMOST * self.model.spacing)
        return 1 / radius

    def _sheet(self, terminal: Terminal) -> Real:
        """Return the (unknowns,) weights of a lumped port: a unit current, shared evenly by its sheets (theory 8.7)."""
        import ngsolve as ng

        sheets = shapely.get_parts(terminal.face.shape & self.model.domain)
        width = sum(sheet.bounds[2] - sheet.bounds[0] for sheet in sheets)
        form = ng.LinearForm(self.space)
        form += ng.CF((0, ng.IfPos(ng.y, -1, 1) / width, 0)) * self.space.TestFunction().Trace() * ng.ds("lumped")
        return np.array(form.Assemble().vec.FV().NumPy())

    def _potentials(self, walls: str, degree: int, er: Any = None) -> tuple[list[Any], Real]:
        """Return the potential on the ports' faces with each conductor at 1 V, and C/ε0 as (ports, ports).

        They are in vacuum, unless `er` gives the cells' permittivity. Lumped ports are left out.
        """
        import ngsolve as ng

        space = ng.H1(self.mesh, order=degree, definedon=self.mesh.Boundaries("port"), dirichlet=walls)
        # The potential must be harmonic against every gradient that E can hold, or the port's current leaves charge
        # behind and acts through a series capacitor. So its triangles get one order more too.
        for face in self.mesh.Boundaries("port").Elements():
            if len(face.vertices) == 3:
                space.SetOrder(face.faces[0], degree + 1)
        space.UpdateDofTables()
        u, v = space.TnT()
        form = ng.BilinearForm(space, symmetric=True, check_unused=False)
        flux = ng.grad(u).Trace() if er is None else ng.BoundaryFromVolumeCF(er) * ng.grad(u).Trace()
        form += self.crowding * flux * ng.grad(v).Trace() * ng.ds("port", bonus_intorder=2)
        laplace = form.Assemble().mat
        inverse = laplace.Inverse(space.FreeDofs(), inverse="sparsecholesky")
        potentials = []
        for terminal in self.model.terminals:
            if terminal.resistance:
                continue
            potential = ng.GridFunction(space)
            # The first unknowns are the values at the vertices.
            potential.vec.FV().NumPy()[: len(self.vertices)] = within(terminal.conductor, self.vertices)
            potential.vec.data -= inverse * (laplace * potential.vec).Evaluate()
            potentials.append(potential)
        charges = [(laplace * potential.vec).Evaluate() for potential in potentials]
        return potentials, np.array([[ng.InnerProduct(a.vec, charge) for a in potentials] for charge in charges])
