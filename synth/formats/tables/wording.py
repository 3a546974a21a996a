"""Lengths, levels and names as they are printed, in the spec's units."""

from collections.abc import Sequence

from synth.core.messages import length_number
from synth.core.units import MM_PER_MIL
from synth.formats.tables.rounding import Window, rounded
from synth.solvers.figures import Coupling
from synth.spec.spec import Spec
from synth.synthesis.design import Design

CAP_DB = 100.0  # a directivity or a return loss above this says nothing about a board


def length(spec: Spec, mm: float, decimals: int = 3) -> str:
    """Format a length without its unit: mm to these decimals, or mil to two."""
    return f"{mm / MM_PER_MIL:z.2f}" if spec.units == "mil" else f"{mm:z.{decimals}f}"


def with_unit(spec: Spec, mm: float, decimals: int = 3) -> str:
    """Format a length with its unit, and with no trailing zeros."""
    return f"{length(spec, mm, decimals).rstrip('0').rstrip('.')} {spec.units}"


def board_size(spec: Spec, size: Sequence[float]) -> str:
    """Format a board's sides, without their unit."""
    return " × ".join(length_number(round(side, 2), spec.units) for side in size)


def thickness(spec: Spec, mm: float) -> str:
    """Format a dielectric's thickness, with all the digits that a fab lists."""
    return with_unit(spec, mm) if spec.units == "mil" else f"{round(mm, 4):g} mm"


def small_length(spec: Spec, mm: float) -> str:
    """Format a foil's thickness or a tolerance, in µm or mil."""
    return with_unit(spec, mm) if spec.units == "mil" else f"{1e3 * mm:.4g} µm"


def capped_db(level: float) -> str:
    """Format a directivity or a return loss."""
    return f"{level:.1f}" if level < CAP_DB else f"over {CAP_DB:.0f}"


def percent(share: float, goal: float = 0.0) -> str:
    """Format a share, which is never rounded to all or to none, nor across any `goal`."""
    window = Window(least=round(100 * goal, 9))
    shown = 100 * share if share in (0, 1) else min(max(100 * share, 0.1), 99.9)
    if window.admits(shown) != (share >= goal):
        shown, window = round(100 * share, 9), window._replace(most=100 - 1e-9)
    return f"{rounded(shown, 1, round, window)} %"


def coupling_with_ripple(coupling: Coupling) -> str:
    """Format a coupling as its middle and its ripple."""
    return f"{coupling.middle_db:.3f} ± {coupling.ripple_db:.3f}"


def directivity_name(design: Design, coupling: Coupling) -> str:
    """Name a line's directivity by its ports. A meter's or a terminated line's is read at the coupled port alone."""
    read_alone = design.spec.reversed_lines or coupling.isolated_port in design.spec.layout.terminate
    over = "" if read_alone else f" over {coupling.isolated_port}"
    return f"directivity, port {coupling.port}{over}"


def subtitle(design: Design) -> str:
    """Describe the coupler in one line."""
    spec = design.spec
    adjectives = [" + ".join(f"{coupling:g} dB" for coupling in spec.couplings)] if spec.couplings else []
    if spec.reversed_lines:
        adjectives.append(" and ".join(dict.fromkeys(spec.directions)))
    elif spec.lines == 3:
        adjectives.append("dual")
    coupler = design.circuit.coupler
    if coupler.folded:
        adjectives.append("folded")
    elif spec.length:
        adjectives.append("short")
    if coupler.is_taper:
        adjectives.append("tapered")
    parts = [" ".join([*adjectives, design.circuit.topology.name, "stripline coupler"])]
    if len(design.sections) > 1 and not coupler.is_taper:
        parts.append(f"{len(design.sections)} sections")
    scale, unit = (1e9, "GHz") if spec.band[1] >= 1e9 else (1e6, "MHz")
    parts.append("–".join(dict.fromkeys(f"{edge / scale:.5g}" for edge in spec.band)) + f" {unit}")
    parts.append(" / ".join(f"{ohms:g} Ω" for ohms in dict.fromkeys((spec.impedance, *spec.line_impedances))))
    return "  ·  ".join(parts)


def at_the_ends(spec: Spec) -> str:
    """Say where a prediction with its launches is taken."""
    return "at the pads" if spec.layout.has_top_ports else "at the connectors"
