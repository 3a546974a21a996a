"""What a model says of one board."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from synth.core.constants import Real
from synth.core.diagnostics import Diagnostic, warning
from synth.core.errors import BuildError
from synth.core.network import Network
from synth.geometry.layout import Layout
from synth.solvers.circuit import Circuit, attach_ends, dc_scattering, scattering
from synth.solvers.figures import Performance, Roles, Uncertainty, decibels, measure
from synth.solvers.launch.end import End
from synth.solvers.section.field import cutoff
from synth.spec.spec import with_band
from synth.synthesis.models import BEYOND_PORTS, MODELS, Model
from synth.synthesis.targets import Response


@dataclass(frozen=True, eq=False)
class Prediction:
    """The nominal board, solved."""

    model: Model
    circuit: Circuit
    band: tuple[float, float]
    swept: Network  # with loss, at the sweep's frequencies above 0 Hz and at the band's edges and centre
    lossless: Network  # over the band
    lossy: Network  # over the band
    performance: Performance  # without loss
    with_loss: Performance
    uncertainty: Uncertainty | None
    omissions: tuple[str, ...]  # what the prediction leaves out
    warnings: tuple[Diagnostic, ...]
    sweep: Real  # Hz: the sweep
    network: Network  # with loss, at those frequencies as far as the model reaches; over the band if it reaches none

    @property
    def layout(self) -> Layout:
        """The copper from port to port."""
        return self.circuit.layout

    @property
    def description(self) -> str:
        """How the model solves this coupler."""
        return self.model.of_taper if self.circuit.coupler.is_taper else self.model.description

    @property
    def reference_planes(self) -> str:
        """Where its S-parameters begin and end."""
        if self.circuit.routing.feeds_go_on:
            return f"{self.model.reference_planes}, against each feed's own impedance with its loss"
        if not self.circuit.ends:
            return self.model.reference_planes
        faces = "the face of each connector's dielectric, next to the board"
        if not self.circuit.ends[0].launch.shape.wedged:
            faces = "the top face at each via, under a perfect connector"
        if any(end.launch.shape.ends_in_track for end in self.circuit.ends):
            faces = "the end of each top track, against that track's own impedance with its loss"
        terminated = any(port.terminated for port in self.circuit.ports)
        return f"{faces}, or at a termination its resistance" if terminated else faces


def predict(model: Model, circuit: Circuit, response: Response, asked: Real) -> Prediction:
    """Solve a board over the band that was aimed at, and at the frequencies `asked` for."""
    highest = min(cutoff(circuit.stack, circuit.coupler.widest), model.highest_frequency(circuit.stack))
    wanted = with_band(asked, response.band)
    sweep = wanted[wanted <= max(highest, response.band[1] * (1 + 1e-9))]
    cut_short = [warning("sweep-stops-at-mode", highest=highest)] if len(sweep) < len(wanted) else []
    solver = model.solver(circuit.layout, response.band, (float(sweep[0]), float(sweep[-1])))
    lossless, lossy = (scattering(circuit, response.frequencies, solver, loss) for loss in (False, True))
    wide, coarse = scattering(circuit, sweep, solver), model.coarser(circuit, response.frequencies)
    of_copper, of_stack = model.omissions(circuit.stack)
    if circuit.layout.cuts:
        solved = "the coupling between the fold and the feeds, and between its corners"
        of_copper.append(solved if model.includes_bends else "the fold's corners, and the coupling between its legs")
    elif circuit.coupler.folded:
        of_copper.append("the coupling between the fold's legs, which the fence must stop")
    if any(layer.loss_tangent and not layer.dispersion for layer in circuit.stack.layers):
        of_stack.append("the change of er with frequency, in a layer that is given by its `er` alone")
    return Prediction(
        model=model,
        circuit=circuit,
        band=response.band,
        swept=wide,
        lossless=lossless,
        lossy=lossy,
        performance=measure(lossless, circuit.layout.ports),
        with_loss=measure(lossy, circuit.layout.ports),
        uncertainty=_uncertainty(Roles.of(circuit.layout.ports), lossless, coarse) if coarse else None,
        omissions=(*of_copper, *of_stack, "sloped copper edges"),
        warnings=(*model.warnings(circuit), *cut_short),
        network=_as_asked(model, circuit, wide, asked),
        sweep=asked,
    )


def _as_asked(model: Model, circuit: Circuit, wide: Network, asked: Real) -> Network:
    """Keep the frequencies that were asked for, and add 0 Hz if that is one of them."""
    keep = np.isin(wide.frequencies, asked)
    frequencies, s = wide.frequencies[keep], wide.s[keep]
    if asked[0] == 0:
        direct = dc_scattering(circuit, model.includes_bends)
        frequencies, s = np.append(0.0, frequencies), np.concatenate([direct[None], s])
    return Network(frequencies, s, wide.impedances) if len(s) else wide


def _uncertainty(roles: Roles, fine: Network, coarse: Network) -> Uncertainty:
    leak = roles.leak(fine.s)
    floors = decibels(np.abs(leak) + np.abs(leak - roles.leak(coarse.s))).min(axis=0)
    change = np.abs(roles.coupling(fine.s) - roles.coupling(coarse.s)).max()
    return Uncertainty(float(change), tuple(floors.tolist()))


def to_connectors(alone: Prediction, ends: tuple[End, ...]) -> Prediction:
    """Extend a coupler's prediction to its connectors, with a lead and a launch on each port."""
    circuit, model, band = replace(alone.circuit, ends=ends), alone.model, alone.band
    solver, highest = model.solver(circuit.layout, band, band), min(end.launch.highest for end in ends)
    swept = alone.swept.within((0.0, highest))
    cut_short = [warning("sweep-stops-at-launch", highest=highest)] if len(swept.s) < len(alone.swept.s) else []
    lossless, lossy, wide = (
        attach_ends(circuit, network, solver, network is not alone.lossless)
        for network in (alone.lossless, alone.lossy, swept)
    )
    return replace(
        alone,
        circuit=circuit,
        swept=wide,
        lossless=lossless,
        lossy=lossy,
        performance=measure(lossless, circuit.ports),
        with_loss=measure(lossy, circuit.ports),
        omissions=(
            *_left_out_of(ends),
            *("the via fence" if omission == BEYOND_PORTS else omission for omission in alone.omissions),
        ),
        warnings=(*alone.warnings, *cut_short),
        network=_as_asked(model, circuit, wide, alone.sweep),
    )


def _left_out_of(ends: tuple[End, ...]) -> tuple[str, str]:
    """List what the model of these launches leaves out."""
    if any(end.launch.shape.ends_in_track for end in ends):
        return "your own tracks, and the echoes of what they lead to", "solder, radiation and the vias' skin loss"
    return (
        "the connectors' own reflection and loss, beyond the face of their dielectric",
        "solder, the finish, radiation, the vias' skin loss, and any gap between a connector and the board's edge"
        if any(end.launch.shape.track for end in ends)
        else "solder, mask and skin loss in the launches, waves between them, and the arcs of any folded lead",
    )


def with_bends(straight: Prediction) -> Performance | None:
    """Solve copper with its bends, where its own model leaves them out and the planar model can solve them."""
    circuit, band = straight.circuit, straight.band
    model = MODELS["planar"]
    if straight.model.includes_bends:
        return None
    with suppress(BuildError):
        solver = model.solver(circuit.layout, band, band, quick=True)
        return measure(scattering(circuit, straight.lossy.frequencies, solver), circuit.ports)
    return None
