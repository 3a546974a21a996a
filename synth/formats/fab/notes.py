"""What the fab drawing tells the fab and the assembler in words."""

from collections.abc import Iterator

from synth.analysis.extras import extras_of
from synth.catalog.connector import Connector
from synth.catalog.laminates import LAMINATES
from synth.catalog.stack import Dielectric
from synth.catalog.supply import stock_warnings
from synth.catalog.tolerances import PlyTolerance
from synth.formats.fab.artwork import copper_name, pocket_name
from synth.formats.fab.excellon import FILLED, LEG, PIN, tools
from synth.formats.fab.parts_list import screw_for
from synth.formats.tables import wording
from synth.geometry.board.coupon import calibration_note
from synth.spec.defaults import drawing_tolerances
from synth.synthesis.design import BuiltDesign


def notes(design: BuiltDesign) -> list[str]:
    """List the notes in the order in which the board is made. A pooled order takes no instructions, only facts."""
    stack = _pooled_stack if design.board.buildup.service else _custom_stack
    topics = stack, _plies, _extras, _empty_layers, _copper, _holes, _pockets, _finish
    return [note for topic in topics for note in topic(design)]


def _drawn_tolerance(design: BuiltDesign, name: str) -> float:
    return float(getattr(drawing_tolerances(design.spec, bool(design.layout.vias)), name))


def _tolerance_text(design: BuiltDesign, name: str) -> str:
    return f"±{wording.small_length(design.spec, _drawn_tolerance(design, name))}"


def _thicknesses(design: BuiltDesign) -> str:
    spec, buildup = design.spec, design.board.buildup
    spread = sum(layer.thickness * tolerance.thickness for layer, tolerance in _ply_tolerances(design))
    share = _percent(spread / buildup.stack.spacing)
    return (
        f"Plane to plane is {wording.thickness(spec, buildup.stack.spacing)} ±{share}, and "
        f"the finished thickness {wording.thickness(spec, buildup.thickness)}, before plating and mask."
    )


def _percent(share: float) -> str:
    return f"{round(100 * share, 1) or 100 * share:.3g} %"


def _ply_tolerances(design: BuiltDesign) -> list[tuple[Dielectric, PlyTolerance]]:
    """Pair each dielectric between the planes with its tolerances, from the top down."""
    tolerances = drawing_tolerances(design.spec, bool(design.layout.vias))
    layers = [layer for _, layer in design.board.buildup.stack.plies]
    return list(zip(layers, tolerances.plies, strict=True))[::-1]


def _plies(design: BuiltDesign) -> list[str]:
    entries = []
    for layer, tolerance in _ply_tolerances(design):
        thickness = f"{wording.thickness(design.spec, layer.thickness)} ±{_percent(tolerance.thickness)}"
        material = f"with εr {layer.er:.3g} ±{tolerance.er:.2g}" if layer.er > 1 else "of air"
        entries.append(f"{thickness} {material}")
    how = "The design assumes these" if design.board.buildup.service else "Hold these"
    sunk = "A thickness includes any signal copper that lies in it."
    return [f"{how} dielectrics between the planes, from the top down: {'; '.join(entries)}. {sunk}"]


def _extras(design: BuiltDesign) -> list[str]:
    extras = extras_of(design)
    return [f"Beyond an ordinary order, this board needs: {'; '.join(extras)}."] if extras else []


def _pooled_stack(design: BuiltDesign) -> list[str]:
    buildup, fab = design.board.buildup, design.spec.fab
    return [
        f"RF stripline of {len(buildup.copper)} copper layers. Order it on the pooled stack-up {buildup.service}"
        f" from {fab.title}, which section A–A shows. It works on no other. {_thicknesses(design)}"
    ]


def _custom_stack(design: BuiltDesign) -> list[str]:
    spec, buildup = design.spec, design.board.buildup
    kinds = {ply.kind for ply in buildup.plies}
    sentences = [
        f"RF stripline of {len(buildup.copper)} copper layers, built as in section A–A. Substitute no material or "
        f"thickness, and add no other film or prepreg. {_thicknesses(design)}"
    ]
    for ply in buildup.plies:
        if ply.kind == "signal":
            side = (
                "underside of the dielectric above it" if ply.etched_on_ply_above else "top of the dielectric below it"
            )
            sentences[0] += f" Layer {ply.number} is etched on the {side}."
    if buildup.stack.copper and not buildup.tabled:
        sentences[0] += " Its copper lies" if len(buildup.stack.signals) == 1 else " Their copper lies"
        sentences[0] += " within the thickness given for the dielectric on the other side."
    if stock_warnings(buildup):
        sentences.append(
            "A material may not be in stock. Ask before using another: the lines must be redesigned for it."
        )
    if "air" in kinds:
        sentences.append(
            "The stack holds air, so it is clamped, not bonded. Pins or screws take the place of the vias."
        )
    elif "bond" not in kinds:
        sentences.append("The stack has no bond. Ask before pressing it with one: the lines must be redesigned for it.")
    if not buildup.stack.copper:
        sentences.append("The design gives the copper no thickness. Ask for the copper weight.")
    elif _drawn_tolerance(design, "copper"):
        copper = wording.small_length(spec, buildup.stack.copper)
        sentences.append(f"Hold the signal copper to {copper} {_tolerance_text(design, 'copper')}.")
    return sentences


def _empty_layers(design: BuiltDesign) -> list[str]:
    """Explain the empty layers, which a fab might take for a mistake."""
    buildup = design.board.buildup
    sentences = []
    for ply in buildup.copper:
        if ply.kind == "cleared":
            how = "All of its copper is etched away." if ply.thickness else "Etch that face bare, or use no foil there."
            how = "It needs no foil, and the dielectric on both sides of it is one sheet." if ply.half else how
            sentences.append(f"Layer {ply.number} is empty on purpose, and so is {copper_name(design, ply)}. {how}")
    return [" ".join(sentences)] if sentences else []


def _copper(design: BuiltDesign) -> list[str]:
    spec, allowance = design.spec, design.spec.layout.etch_allowance
    etch, registration = _tolerance_text(design, "etch"), _tolerance_text(design, "registration")
    artwork = (
        f"The signal artwork includes an etch allowance: every line is drawn "
        f"{wording.small_length(spec, abs(allowance))} "
        f"{'wider' if allowance > 0 else 'narrower'} than its finished size in the table."
        if allowance
        else "The artwork is at finished size, with no etch allowance."
    )
    edge = []
    if design.board.lanes and spec.layout.launch == "edge":
        edge.append("At the ports, the lines and the ground layers run to the board's edge on purpose.")
    if spec.layout.has_top_ports:
        edge.append(
            "This is a part of a larger board. Its top tracks, and the ground beside them, go on past its outline."
        )
    elif tracks := dict.fromkeys(launch.track for launch in design.board.launches if launch.track):
        sizes = " or ".join(
            f"{wording.with_unit(spec, track.width)} wide in gaps of {wording.with_unit(spec, track.gap)}"
            for track in tracks
        )
        edge.append(
            "At each connector, the ground layers run to the board's edge on purpose: do not pull them back, and put "
            f"no tab there. Its track on the top face is {sizes}, and free of mask."
        )
    if design.board.buildup.service:
        copper = ""
        if _drawn_tolerance(design, "copper"):
            copper = f", the signal copper's thickness within {_tolerance_text(design, 'copper')}"
        return [
            f"The table gives finished sizes. The design assumes every width within {etch}{copper}, and layer to "
            f"layer within {registration}. Order no adjustment of the lines for impedance.",
            artwork,
            "Between the planes, the lines are the only copper on purpose. Ground vias have no pads there.",
            *edge,
        ]
    return [
        "Do not retune any line or gap for impedance. The table gives finished sizes: hold every width to "
        f"{etch}, and layer to layer to {registration}.",
        f"{artwork} {'Add no more.' if allowance else 'Apply your own to reach it.'}",
        "Add no pads, teardrops, thieving or other copper between the planes. Ground vias have no pads there.",
        *(f"{text} Do not pull them back, do not plate the edge, and leave no burr across it." for text in edge),
    ]


def _holes(design: BuiltDesign) -> list[str]:
    spec, buildup = design.spec, design.board.buildup
    drills = tools(design.board, spec.fab)
    sentences = []
    if any(tool.plated for tool in drills):
        sentences.append(f"{_drill_sizes(design)} Every ground via joins all ground layers.")
        materials = [ply.material for ply in buildup.plies]
        if any(LAMINATES[name].ptfe for name in materials if name in LAMINATES):
            sentences.append("The stack holds PTFE. Treat the holes with plasma or sodium etch before plating.")
    if component := [f"T{tool.number}" for tool in drills if tool.use in (PIN, LEG)]:
        how = "The design assumes that they are drilled" if buildup.service else "Drill them"
        sentences.append(
            f"The holes of {', '.join(component)} take connectors' pins or legs. They are component holes, at finished "
            f"size in the file whatever the vias are. {how} as in the table."
        )
    if filled := [f"T{tool.number}" for tool in drills if tool.use == FILLED]:
        sentences.append(
            f"The vias of {', '.join(filled)} lie in parts' lands. They must be ordered filled and capped "
            "(IPC-4761 type VII)."
        )
    if tuning := [f"T{tool.number}" for tool in drills if tool.use == "tuning via"]:
        size = "exactly their drilled size"
        if _drawn_tolerance(design, "drill_size"):
            size = f"their drilled size {_tolerance_text(design, 'drill_size')}"
        where = (
            f"at {size}, each within {_tolerance_text(design, 'drill_position')} of its place in the drill "
            f"pattern, and the pattern within {_tolerance_text(design, 'registration')} of the signal layer."
        )
        demand = f"The design assumes them {where}" if buildup.service else f"Drill them {where} Move or remove none."
        sentences.append(f"The vias of {', '.join(tuning)} tune the coupler. {demand}")
    return sentences


def _drill_sizes(design: BuiltDesign) -> str:
    """Say what a size in the drill file means."""
    fab, pooled = design.spec.fab, design.board.buildup.service
    if not fab.oversize:
        text = "The drill file holds drilled sizes, before plating"
        if pooled:
            return f"{text}. The design assumes that they are drilled as written."
        return f"{text}: do not enlarge them."
    larger = f"{wording.with_unit(design.spec, fab.oversize)} larger"
    if pooled:
        return f"The drill file holds finished sizes. The design assumes that plated holes are drilled {larger}."
    return f"The drill file holds finished sizes. Drill plated holes {larger}, as in the table, and reduce none."


def _pockets(design: BuiltDesign) -> list[str]:
    spec, board = design.spec, design.board
    sentences = []
    for level, depth in sorted({(pocket.level, pocket.depth) for pocket in board.pockets}):
        sizes = (pocket.size(design.layout.ports[pocket.port - 1]) for pocket in board.pockets if pocket.level == level)
        size_text = " or ".join(
            dict.fromkeys(f"{wording.with_unit(spec, a)} by {wording.with_unit(spec, b)}" for a, b in sizes)
        )
        sentences.append(
            f"The pockets of {pocket_name(level)} are {size_text}. They are milled from the top to a depth of "
            f"{wording.with_unit(spec, depth)}, which bares the line on layer {board.buildup.signal(level).number} and "
            "must not cut through it. Their walls are not plated, and the bared line takes the finish."
        )
    if sentences and board.buildup.service:
        sentences[-1] += " A pooled order may not offer depth milling: ask before ordering."
    return sentences


def _finish(design: BuiltDesign) -> list[str]:
    board = design.board
    sentences = ["Solder mask on both faces, over the ground vias too; legend on the top. Any flat, solderable finish."]
    if any(launch.connector and launch.connector.mount == "flange" for launch in board.launches):
        sentences[0] += " The flanges seat on the bare copper, so do not level it with hot air."
    if board.coupon:
        launch = board.launches[-1]
        line = f"The coupon is a {launch.impedance:.4g} Ω line, {wording.with_unit(design.spec, launch.width)} wide."
        sentences.append(
            f"{line} It is part of the board, and the buyer cuts it off at its two tabs."
            if board.buildup.service
            else f"{line} Report its impedance, but adjust nothing to it. Cut it off at its two tabs and ship it with "
            "the board."
        )
    if board.standards:
        sentences.append(calibration_note(board.standards, design.spec.units))
    return sentences


def assembly_notes(design: BuiltDesign) -> list[str]:
    """List the reflowed parts first, and then those that are fitted by hand."""
    board = design.board
    references: dict[Connector, list[str]] = {}
    for launch in board.launches:
        if launch.connector and launch.port:
            references.setdefault(launch.connector, []).append(launch.reference)
    sentences = list(_resistors(design))
    for connector, names in sorted(references.items(), key=lambda entry: entry[0].mount != "surface"):
        steps = " ".join(_fitting_steps(design, connector))
        place = "on the edge, with its pin on the top face" if connector.tab else "on the top face"
        sentences.append(f"{', '.join(names)}: {connector.name}, {place}. {steps}")
    if optional := [launch.reference for launch in board.launches if launch.connector and not launch.port]:
        sentences.append(
            f"{optional[0]} to {optional[-1]}, on the coupon, are optional. Fit them like the input port's."
        )
    if references:
        sentences.append("Leave no solder or flux in the gap round a pin's pad, on either face.")
    if board.pockets:
        sentences.append("Solder each edge connector's tab to the line in its pocket, and its body to both faces.")
    return sentences


def _resistors(design: BuiltDesign) -> Iterator[str]:
    for port in dict.fromkeys(resistor.port for resistor in design.board.terminations):
        first, *second = (resistor for resistor in design.board.terminations if resistor.port == port)
        names = " and ".join(resistor.reference for resistor in (first, *second))
        value = f"{first.resistance:.4g} Ω"
        takes = f"two {value} resistors in parallel" if second else f"one {value} resistor"
        yield f"{names}: port {port} takes {takes}, size {first.chip.name}."


def _fitting_steps(design: BuiltDesign, connector: Connector) -> Iterator[str]:
    yield connector.assembly or " ".join(_usual_steps(connector))
    if connector.standoff:
        yield f"Its dielectric must stand {wording.with_unit(design.spec, connector.standoff)} off the board."
    if connector.screws:
        count, screw = len(connector.screws), screw_for(connector, design.board.buildup.thickness)
        yield f"It takes {count} screws {screw}, with their nuts below. Tighten them before any soldering."
    if connector.legs:
        yield "Its legs join the planes with no thermal relief, so preheat the board."


def _usual_steps(connector: Connector) -> Iterator[str]:
    """Yield the steps for a connector that comes with no instructions of its own."""
    if connector.mount == "flange":
        yield "Screw it flat on the board, with no washer under it."
    elif connector.lands or not connector.hole:
        yield "Reflow it."
    if connector.legs:
        yield "Solder its legs from below."
    if connector.hole:
        yield "Solder its pin on the bottom pad, and trim it flush."
