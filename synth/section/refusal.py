"""Why a cross-section cannot be built, with the limit and the way out."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from synth.constants import C0
from synth.electrical.targets import WEAKEST
from synth.errors import BuildError
from synth.section import field
from synth.section.invert import Section, SectionModel, invert
from synth.spec.laminates import LAMINATES
from synth.spec.model import Spec
from synth.spec.stack import Stack


def cutoff(stack: Stack, widest: float) -> float:
    """The first higher mode: a half wave between the planes, or across the widest strip and its fringes."""
    return C0 / (2 * math.sqrt(stack.er) * max(stack.spacing, widest + math.pi * stack.spacing / 4))


def check_modes(spec: Spec, widths: Iterable[float]) -> None:
    """Refuse a band in which the lines would carry more than their TEM wave."""
    limit = cutoff(spec.stack, max(widths))
    if spec.band[1] >= limit:
        raise BuildError(
            f"{spec.band[1] / 1e9:.4g} GHz is above this stack's first higher mode, at {limit / 1e9:.4g} GHz. "
            f"Use a ground spacing under {spec.stack.spacing * limit / spec.band[1]:.3g} mm, or a lower band.",
            "band",
        )


def feed_widths(spec: Spec) -> tuple[float, ...]:
    """The width of each line's feeds, from +y down."""
    widths = []
    for impedance, level in zip(spec.line_impedances, spec.levels, strict=True):
        name = "impedance" if impedance == spec.impedance else "coupled_impedance"
        least = max(spec.rules.min_width, field.NARROWEST * spec.stack.spacing)
        highest = field.line_impedance(spec.stack, least, level)
        if impedance > highest:
            raise BuildError(
                f"a {impedance:g} ohm line needs a width below this fab's {least:g} mm, which gives {highest:.1f} ohm "
                "on this stack. Use a wider ground spacing, a lower er or thinner copper, or lower `rules.min_width`.",
                name,
            )
        widths.append(field.line_width(spec.stack, impedance, level))
    return tuple(widths)


def _buildable(spec: Spec, section: Section, reached: bool) -> bool:
    wide = min(section.widths) >= spec.rules.min_width
    return reached and wide and (spec.geometry == "broadside" or min(section.gaps) >= spec.rules.min_gap)


def check_section(spec: Spec, model: SectionModel, strengths: Sequence[float], section: Section, reached: bool) -> None:
    """Refuse a cross-section that the search did not reach, or that breaks the fab's limits."""
    if min(strengths) < 10 ** (-WEAKEST / 20):
        raise BuildError(
            f"a section would couple more weakly than {WEAKEST:g} dB, which no board holds. "
            "Ask for a tighter coupling or fewer sections.",
            "coupling",
        )
    if _buildable(spec, section, reached):
        return
    _check_cristal(spec, strengths)
    asked = " and ".join(f"{coupling:g} dB" for coupling in spec.couplings)
    if spec.geometry == "edge" and min(section.gaps) < spec.rules.min_gap:
        cause, remedy = f"needs a gap below this fab's {spec.rules.min_gap:g} mm", "lower `rules.min_gap`"
    elif min(section.widths) < spec.rules.min_width:
        cause, remedy = f"needs a width below this fab's {spec.rules.min_width:g} mm", "lower `rules.min_width`"
    elif spec.geometry == "broadside":
        cause, remedy = "is tighter than these two signal layers can couple", "bring the signal layers closer"
    else:
        cause, remedy = "is tighter than matched lines can couple at any gap", "use a lower er"
    kind = "Broadside" if spec.geometry == "broadside" else "Edge-coupled"
    limit = _reach(spec, model, strengths)
    raise BuildError(
        f"{asked} {cause}. {kind} lines reach {limit} on this stack. "
        f"Ask for a weaker coupling, use a wider ground spacing, or {remedy}.{_broadside(spec, strengths)}",
        "coupling",
    )


def _eased(coupling: float, share: float) -> float:
    """The coupling in dB that has this share of a coupling's strength."""
    return -20 * math.log10(math.tanh(share * math.atanh(10 ** (-coupling / 20))))


def _check_cristal(spec: Spec, strengths: Sequence[float]) -> None:
    """Lines of unequal impedance couple at most as the root of their ratio, or a capacitance would be negative."""
    for coupling, strength, impedance in zip(spec.couplings, strengths, spec.line_impedances[::2], strict=True):
        most = math.sqrt(min(impedance, spec.impedance) / max(impedance, spec.impedance))
        if math.tanh(strength) >= most and impedance != spec.impedance:
            raise BuildError(
                f"Cristal's condition cannot be met: a {spec.impedance:g} ohm line and a {impedance:g} ohm line "
                f"couple at most {_eased(coupling, math.atanh(most) / strength):.2f} dB, not {coupling:g} dB, and on "
                f"this stack they reach {_reach(spec, 'field', strengths)}. "
                "Ask for a weaker coupling, or bring the impedances closer.",
                "coupled_impedance",
            )


def _reach(spec: Spec, model: SectionModel, strengths: Sequence[float]) -> str:
    """The tightest couplings that can be built, found by capping the strengths and bisecting on the cap."""
    low, high = math.log(max(strengths) / 300), math.log(max(strengths))
    best, start = None, None
    for _ in range(10):
        cap = math.exp((low + high) / 2)
        section, reached = invert(spec, model, [min(strength, cap) for strength in strengths], start)
        if _buildable(spec, section, reached):
            best, start, low = cap, section, math.log(cap)
        else:
            high = math.log(cap)
    if best is None:
        return "no useful coupling"
    eased = [_eased(c, best / s) if s > best else c for c, s in zip(spec.couplings, strengths, strict=True)]
    return " and ".join(f"{math.ceil(coupling * 10) / 10:g} dB" for coupling in eased)


def _broadside(spec: Spec, strengths: Sequence[float]) -> str:
    """A stack of the same dielectric on which the coupling was solved with room to tune, as lines to paste."""
    if spec.geometry == "broadside":
        return ""
    if spec.lines > 2:
        return " `geometry: broadside` couples more tightly, but has one coupled line."
    layer = max(spec.stack.layers, key=lambda each: each.thickness)
    stock = LAMINATES[layer.material].cores if layer.material else ()
    half, copper = spec.stack.spacing / 2, spec.stack.copper
    outer = min(stock, key=lambda core: abs(core - half)) if stock else round(half, 3)
    films = [round(outer * share, 3) for share in (0.5, 0.35, 0.25, 0.16, 0.1, 0.06, 0.04, 0.02)]
    cores = sorted((core for core in stock if core <= outer), reverse=True)
    for inner in (*cores, *(film for film in films if 0 < film < min(cores, default=math.inf))):
        layers = tuple(replace(layer, thickness=thickness) for thickness in (outer, inner, outer))
        stack = replace(spec.stack, layers=layers, signals=(outer - copper, outer + inner))
        trial = replace(spec, stack=stack, geometry="broadside")
        if outer > copper and _buildable(trial, *invert(trial, "field", [1.05 * strengths[0]])):
            made_of = f"er: {layer.er:g}, loss_tangent: {layer.loss_tangent:g}"
            if layer.material and LAMINATES[layer.material].er == layer.er:
                made_of = f"material: {layer.material}"
            rows = [f"{{{made_of}, thickness: {each.thickness:g} mm}}" for each in layers]
            listed = "".join(f"\n    - {row}" for row in (rows[0], "signal down", rows[1], "signal", rows[2]))
            substrate = f"substrate:\n  copper: {copper:g} mm\n  layers:{listed}"
            return f" This broadside stack works:\ngeometry: broadside\n{substrate}"
    return " `geometry: broadside` needs a thicker stack than this for it."
