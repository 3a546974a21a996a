"""What an order needs beyond its fab's ordinary price, and what that fab is not known to make."""

from collections.abc import Iterator
from dataclasses import replace

from synth.catalog.fabs import Family
from synth.catalog.laminates import GRADES, grade
from synth.catalog.stack import Dielectric
from synth.catalog.supply import family_of, stock_warnings
from synth.core.messages import worded
from synth.geometry.board.filled_vias import filled_vias
from synth.geometry.board.rules import SLACK, violations
from synth.geometry.board.sizing import fit_margin
from synth.spec.defaults import drawing_tolerances
from synth.spec.spec import Spec, default_tolerances
from synth.synthesis.design import Design
from synth.synthesis.size import PANEL

_HEAVY = 0.045  # mm: over 1 oz as any fab lists it, with its plating, and under 1.5 oz
_TOLERANCE_NAMES = {
    "etch": "etch",
    "registration": "registration",
    "copper": "copper thickness",
    "drill_position": "drill position",
    "drill_size": "drill size",
}


def extras_of(design: Design) -> tuple[str, ...]:
    """Name each extra in a short phrase. The frame settles them all, so the board need not be finished."""
    spec = design.spec
    stack = () if spec.buildup.service else (*_stack(spec), *_laminates(spec), *_stock(spec))
    phrases = (*stack, *_size(design), *_holes(design), *_fine_copper(design), *_tolerances(design))
    return tuple(dict.fromkeys(phrases))


def _length(spec: Spec, mm: float) -> str:
    return worded("{length:.3g mm}", spec.units, length=mm)


def _stack(spec: Spec) -> Iterator[str]:
    """Judge how the stack is built. One that is read from a user's board is taken to be one that the fab lists."""
    fab, buildup = spec.fab, spec.buildup
    if not (fab.offer.custom_stacks or buildup.tabled):
        yield f"a stack that {fab.title} does not list"

    kinds = {ply.kind for ply in buildup.plies}
    if "air" in kinds:
        yield "air layers, clamped in place of a pressed board"
    elif "bond" not in kinds and not buildup.tabled:
        yield "cores joined with no bond"

    thickness = _length(spec, buildup.thickness)
    if buildup.thickness > fab.offer.max_thickness:
        yield f"a board of {thickness}, thicker than {fab.title} is known to make"
    elif buildup.thickness > fab.offer.thickness:
        yield f"a thick board ({thickness})"

    heaviest = max(ply.thickness for ply in buildup.copper)
    if heaviest > _HEAVY:
        yield f"heavy copper ({_length(spec, heaviest)})"


def _laminates(spec: Spec) -> Iterator[str]:
    """Judge the cores, and any bond that is not the kind that goes with them."""
    fab = spec.fab
    plies = [(ply.kind, ply.dielectric) for ply in spec.buildup.plies if ply.dielectric and ply.kind != "air"]
    cores = [layer for kind, layer in plies if kind == "core"]
    ordinary_cores = all(family_of(core) in fab.offer.families for core in cores)
    for layer in (layer for kind, layer in plies if kind == "core" or ordinary_cores):
        family = family_of(layer)
        if family in fab.offer.families:
            continue
        name = _material_name(layer, family)
        if family in fab.offer.refused:
            yield f"a multilayer of {name}, which {fab.title} is not known to make"
        else:
            yield f"a multilayer of {name}"


def _material_name(layer: Dielectric, family: Family) -> str:
    if family == "PTFE":
        return family
    laminate = GRADES.get(grade(layer.material or ""))
    return laminate.name if laminate else f"an unlisted laminate (er {layer.er:.3g})"


def _stock(spec: Spec) -> Iterator[str]:
    for fault in stock_warnings(spec.buildup):
        material = fault.values["material"]
        if fault.code == "not-sold":
            yield f"{material}, which is no longer sold"
        elif fault.code == "special-order":
            yield f"special-order cores of {material}"
        else:
            yield f"cores of {material} in no stock thickness"


def _size(design: Design) -> Iterator[str]:
    offer, (width, height) = design.spec.fab.offer, design.size
    if fit_margin(offer.size or PANEL, design.size) < 0 or width * height > offer.area:
        yield "an oversize board"


def _holes(design: Design) -> Iterator[str]:
    spec, sizing, board = design.spec, design.sizing, design.frame.board
    fab = spec.fab
    if filled_vias(board) and not fab.fills_vias(len(spec.buildup.copper)):
        yield "filled and capped vias"
    if design.frame.shoulders:
        yield "depth milling"
    if any(launch.pin_pad for launch in board.launches):
        yield "copper to the board's edge"

    drills = [via.drill for via in board.ground_vias] + [launch.drill for launch in board.launches]
    if spec.layout.fence:
        drills.append(sizing.drill)
    if not drills:
        return
    smallest = min(drills)
    if smallest < fab.rules.ordinary_drill - SLACK:
        yield f"small drills ({_length(spec, fab.ordered(smallest))})"
    if smallest < sizing.depth / fab.rules.max_aspect - SLACK:
        yield f"deep holes ({sizing.depth / smallest:.3g} diameters)"


def _fine_copper(design: Design) -> Iterator[str]:
    """Judge rules that are finer than the fab's. Those on lines and gaps count only where the copper uses them."""
    spec, rules, ordinary = design.spec, design.spec.rules, design.spec.fab.rules
    if rules.min_width < ordinary.min_width or rules.min_gap < ordinary.min_gap:
        coarser = replace(rules, min_width=ordinary.min_width, min_gap=ordinary.min_gap)
        broken = {fault.rule for fault in violations(replace(design.sizing, rules=coarser), design.frame.board)}
        if "width" in broken:
            yield f"fine lines (under {_length(spec, ordinary.min_width)})"
        if "gap" in broken:
            yield f"fine gaps (under {_length(spec, ordinary.min_gap)})"
    if rules.via_clearance < ordinary.via_clearance - SLACK:
        yield f"holes close to copper ({_length(spec, rules.via_clearance)})"
    if rules.edge_clearance < ordinary.edge_clearance - SLACK:
        yield f"copper close to the edge ({_length(spec, rules.edge_clearance)})"


def _tolerances(design: Design) -> Iterator[str]:
    """Name the tolerances that the drawing holds tighter than the fab's or the laminate's own."""
    spec, has_vias = design.spec, bool(design.layout.vias)
    drawn, usual = drawing_tolerances(spec, has_vias), default_tolerances(spec)
    pairs = [
        (words, getattr(drawn, name), getattr(usual, name))
        for name, words in _TOLERANCE_NAMES.items()
        if has_vias or not name.startswith("drill")
    ]
    for drawn_ply, usual_ply in zip(drawn.plies, usual.plies, strict=True):
        pairs += [("thickness", drawn_ply.thickness, usual_ply.thickness), ("er", drawn_ply.er, usual_ply.er)]
    for words, asked, ordinary in pairs:
        if asked < 0.98 * ordinary:  # the usual figure, typed in other units or to two digits, is no tighter
            yield f"a tight tolerance on {words}"
