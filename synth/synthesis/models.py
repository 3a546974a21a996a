"""The three models. To add one, derive it from `Model`, and list it in `MODELS` and in `ModelName`."""

import math
from functools import partial

from synth.catalog.fabs import Rules
from synth.catalog.stack import Stack
from synth.core.constants import Real
from synth.core.diagnostics import Diagnostic, warning
from synth.core.errors import Refusal
from synth.core.network import Network
from synth.geometry.coupler import Section
from synth.geometry.layout import Layout
from synth.geometry.topology import Topology
from synth.solvers.cascade import StraightSolver, cohn_lines, field_lines
from synth.solvers.circuit import Circuit, CopperSolver, Solver, SolverNear, scattering
from synth.solvers.planar import solver as planar
from synth.solvers.planar.mesh import FINE, NORMAL, ROUGH
from synth.solvers.section import cohn
from synth.synthesis import sections
from synth.synthesis.inversion import Inversion
from synth.synthesis.targets import Response
from synth.synthesis.tuning.goals import LEAST_BAND

Band = tuple[float, float]
BEYOND_PORTS = "the launches and connectors beyond the ports, and the via fence"


class Model:
    """A way to set a coupler's dimensions and to solve it. This one is `field`, and the other two derive from it."""

    name, description = "field", "a field solution of the straight coupled section"
    of_taper = "a cascade of field solutions along the taper, without its bends"  # in place of the description
    reference_planes = "the ends of the coupled section"
    includes_bends = False  # and with them the steps, the vias and the feeds; such a model tunes the copper
    centres_ripple = True  # or else one section is exact mid-band
    section_solver = StraightSolver(field_lines)

    def check(self, topology: Topology) -> None:
        """Raise a Refusal for a topology that the model cannot solve."""

    def highest_frequency(self, stack: Stack) -> float:
        """Return the highest frequency that the model's solver reaches, in Hz."""
        return math.inf

    def check_band(self, stack: Stack, top: float, tuned: bool) -> None:
        """Refuse a band whose `top` is beyond the solver. The tuner needs some room above it."""
        if top > (highest := self.highest_frequency(stack) / (1 + LEAST_BAND if tuned else 1)):
            raise Refusal("beyond-model", "band", model=self.name, highest=highest)

    def sections(self, inversion: Inversion, response: Response, rules: Rules) -> list[Section]:
        """Find the straight sections that give a response, from the centre outward."""
        return sections.by_field(inversion, response, rules)

    def inversion(self, by_field: Inversion) -> Inversion:
        """Return the search for widths and gaps that this model makes."""
        return by_field

    def taper_solvers(self, band: Band) -> list[SolverNear]:
        """List what makes each solver that a taper is tuned on, in turn."""
        return [lambda _near: self.section_solver]

    def solver(self, near: Layout, band: Band, sweep: Band, quick: bool = False) -> Solver:
        """Make a solver for circuits near a layout, within `sweep`. A `quick` one serves for the effect of a change."""
        return self.section_solver

    def coarser(self, circuit: Circuit, frequencies: Real) -> Network | None:
        """Solve without loss on a coarser mesh, where the solver's own error is large enough to matter."""
        return None

    def warnings(self, circuit: Circuit) -> list[Diagnostic]:
        """Warn of each way in which a circuit is outside the model's range."""
        return []

    def omissions(self, stack: Stack) -> tuple[list[str], list[str]]:
        """List what the model leaves out of the copper, and of the stack."""
        return [
            "the bends, steps and feeds: it covers the straight coupled section alone, and untuned bends can bring "
            "directivity down to about 18 dB (the planar model includes and tunes them)"
        ], []

    @property
    def reference(self) -> "Model | None":
        """The model whose dimensions are printed beside this one's."""
        return Cohn()


class Cohn(Model):
    """The paper's method."""

    name, description = "cohn", "Cohn's capacitances, for the straight coupled section"
    of_taper = "a cascade of Cohn's capacitances along the taper, without its bends"
    centres_ripple = False
    section_solver = StraightSolver(cohn_lines)
    reference = None

    def check(self, topology: Topology) -> None:
        if not topology.coplanar:
            raise Refusal("cohn-not-edge-coupled", "geometry", topology=topology.name)

    def sections(self, inversion: Inversion, response: Response, rules: Rules) -> list[Section]:
        return sections.by_cohn(inversion, response, rules)

    def inversion(self, by_field: Inversion) -> Inversion:
        return by_field.as_in_the_paper

    def taper_solvers(self, band: Band) -> list[SolverNear]:
        return []

    def warnings(self, circuit: Circuit) -> list[Diagnostic]:
        causes = dict.fromkeys(
            cause
            for section in circuit.coupler.sections
            for cause in cohn.cautions(circuit.stack, section.widths, section.gaps)
        )
        return [warning("cohn-out-of-range", cause=cause) for cause in causes]

    def omissions(self, stack: Stack) -> tuple[list[str], list[str]]:
        copper = "the error of Cohn's thickness correction, and coupling between lines that are not neighbours"
        layers = "the layers, which are taken as one dielectric of their mean er with the copper centred"
        return [*super().omissions(stack)[0], copper], [layers] if len(stack.layers) > 1 else []


class Planar(Model):
    """Starts from `field`, and tunes the copper as drawn. It reports on a finer mesh than it tunes on."""

    name, description = "planar", "a full-wave solution of the copper as drawn, from port to port"
    of_taper = "a full-wave solution of each end as drawn, and a cascade of short slices between them"
    reference_planes = "the ports, at the ends of the feeds"
    includes_bends = True

    def highest_frequency(self, stack: Stack) -> float:
        return planar.highest_frequency(stack)

    def solver(self, near: Layout, band: Band, sweep: Band, quick: bool = False) -> Solver:
        return CopperSolver(near, band, sweep, ROUGH if quick else FINE)

    def taper_solvers(self, band: Band) -> list[SolverNear]:
        return [partial(CopperSolver, band=band, sweep=band, mesh=mesh) for mesh in (ROUGH, NORMAL)]

    def coarser(self, circuit: Circuit, frequencies: Real) -> Network:
        band = float(frequencies[0]), float(frequencies[-1])
        return scattering(circuit, frequencies, CopperSolver(circuit.layout, band, band, NORMAL), lossy=False)

    def omissions(self, stack: Stack) -> tuple[list[str], list[str]]:
        wave = "the parallel-plate wave that unlike layers launch, which the fence must stop"
        return [BEYOND_PORTS], [] if stack.homogeneous else [wave]


class Draft(Model):
    """`field`, for a first look: it tunes no taper, and has no other model's dimensions beside its own."""

    reference = None

    def taper_solvers(self, band: Band) -> list[SolverNear]:
        return []


FIELD, DRAFT = Model(), Draft()
MODELS = {model.name: model for model in (Cohn(), FIELD, Planar())}
