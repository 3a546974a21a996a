"""Keeps a cavity resonance out of the band: a board that we design is refused for one, and given copper misses."""

from dataclasses import replace

from synth.core.errors import BuildError
from synth.geometry.board import cavity
from synth.geometry.board.build import build_board
from synth.geometry.board.sizing import Sizing
from synth.geometry.coupler import Coupler
from synth.geometry.topology import Topology
from synth.spec.spec import Spec
from synth.synthesis.copper import circuit_for
from synth.synthesis.design import Design
from synth.synthesis.models import MODELS

_THICK = 1 / 12  # of a wavelength: the ground spacing from which a board is checked before it is tuned; chosen
_HOPELESS = 0.9  # of the band's top: tuning does not lift a resonance from below this; chosen by trial
_AFTER_TUNING = 1.1  # and it does not lower one from above this into the band; likewise


def refuse_early(spec: Spec, topology: Topology, straight: Coupler) -> None:
    """Refuse a thick board whose untuned lines resonate far into the band. Tuning it would take long, and in vain."""
    if _is_ours(spec) and spec.layout.fence and spec.stack.spacing > _THICK * spec.stack.wavelength(spec.band[1]):
        alone = replace(spec, layout=replace(spec.layout, launch="none", terminate=(), coupon=False))
        sizing = Sizing.of(spec.buildup, spec.rules, alone.layout, spec.band)
        board = build_board(sizing, circuit_for(alone, sizing, topology, straight).layout, spec.name)
        _refuse_below(_HOPELESS, board.resonance, spec)


def checked(design: Design) -> Design:
    """Refuse a design of ours that resonates, and count it as a miss where the spec gives the copper."""
    spec = design.spec
    if not (MODELS[spec.model].includes_bends and design.has_board):
        return design
    if _is_ours(spec):  # a trial of advice is not tuned, and needs a margin for that
        _refuse_below(cavity.CLEAR if design.untuned else _AFTER_TUNING, design.board.resonance, spec)
    if not design.resonates:
        return design
    miss = f"{spec.origin.locate('dimensions')}: the board resonates, and a thinner one would need other dimensions."
    return design.restated(unmet=(*design.unmet, miss))


def _is_ours(spec: Spec) -> bool:
    """Tell whether the spec asks for a board to order, and not for a comparison or an analysis."""
    return MODELS[spec.model].includes_bends and not spec.dimensions


def _refuse_below(margin: float, resonance: float | None, spec: Spec) -> None:
    if resonance is not None and resonance < margin * spec.band[1]:
        raise BuildError(cavity.resonance_text(resonance, spec.band[1]), "substrate", "resonance")
