"""What the fab drawing tells the fab and the assembler in words."""

from collections.abc import Iterator

from synth.catalog.connector import Connector
from synth.catalog.laminates import LAMINATES
from synth.catalog.supply import stock_warnings
from synth.formats.fab.artwork import copper_name, pocket_name
from synth.formats.fab.excellon import FILLED, LEG, PIN, tools
from synth.formats.fab.parts_list import screw_for
from synth.formats.tables import table as words
from synth.geometry.board.coupon import calibration_note
from synth.spec.defaults import on_drawing
from synth.synthesis.design import BuiltDesign


def notes(design: BuiltDesign) -> list[str]:
    """In the order in which the board is made. A pooled order takes no instructions, so it gets only facts."""
    stack = _pooled_stack if design.board.buildup.service else _own_stack
    return [*stack(design), *_layers(design), *_copper(design), *_holes(design), *_pockets(design), *_finish(design)]


def _asked(design: BuiltDesign, name: str) -> float:
    return float(getattr(on_drawing(design.spec, bool(design.layout.vias)), name))


def _tolerance(design: BuiltDesign, name: str) -> str:
    return f"±{words.fine(design.spec, _asked(design, name))}"


def _thicknesses(design: BuiltDesign) -> str:
    spec, buildup = design.spec, design.board.buildup
    return (
        f"Plane to plane is {words.layer(spec, buildup.stack.spacing)} ±{100 * _asked(design, 'thickness'):.3g} %, and "
        f"the finished thickness {words.layer(spec, buildup.thickness)}, before plating and mask."
    )


def _pooled_stack(design: BuiltDesign) -> list[str]:
    buildup, fab = design.board.buildup, design.spec.fab
    return [
        f"RF stripline of {len(buildup.copper)} copper layers. Order it on the pooled stack-up {buildup.service}"
        f" from {fab.title}, which section A–A shows. It works on no other. {_thicknesses(design)}"
    ]


def _own_stack(design: BuiltDesign) -> list[str]:
    spec, buildup = design.spec, design.board.buildup
    kinds = {ply.kind for ply in buildup.plies}
    found = [
        f"RF stripline of {len(buildup.copper)} copper layers, built as in section A–A. Substitute no material or "
        f"thickness, and add no other film or prepreg. {_thicknesses(design)}"
    ]
    for ply in buildup.plies:
        if ply.kind == "signal":
            side = "underside of the dielectric above it" if ply.hangs else "top of the dielectric below it"
            found[0] += f" Layer {ply.number} is etched on the {side}."
    if buildup.stack.copper and not buildup.tabled:
        found[0] += " Its copper lies" if len(buildup.stack.signals) == 1 else " Their copper lies"
        found[0] += " within the thickness given for the dielectric on the other side."
    if stock_warnings(buildup):
        found.append("A material may not be in stock. Ask before using another: the lines must be redesigned for it.")
    if "air" in kinds:
        found.append("The stack holds air, so it is clamped, not bonded. Pins or screws take the place of the vias.")
    elif "bond" not in kinds:
        found.append("The stack has no bond. Ask before pressing it with one: the lines must be redesigned for it.")
    if not buildup.stack.copper:
        found.append("The design gives the copper no thickness. Ask for the copper weight.")
    elif _asked(design, "copper"):
        found.append(
            f"Hold the signal copper to {words.fine(spec, buildup.stack.copper)} {_tolerance(design, 'copper')}."
        )
    return found


def _layers(design: BuiltDesign) -> list[str]:
    """The layers that a fab might take for a mistake."""
    buildup, found = design.board.buildup, []
    for ply in buildup.copper:
        if ply.kind == "cleared":
            how = "All of its copper is etched away." if ply.thickness else "Etch that face bare, or use no foil there."
            how = "It needs no foil, and the dielectric on both sides of it is one sheet." if ply.half else how
            found.append(f"Layer {ply.number} is empty on purpose, and so is {copper_name(design, ply)}. {how}")
    return [" ".join(found)] if found else []


def _copper(design: BuiltDesign) -> list[str]:
    spec, allowance, pooled = design.spec, design.spec.layout.etch_allowance, design.board.buildup.service
    etch, registration = _tolerance(design, "etch"), _tolerance(design, "registration")
    artwork = (
        f"The signal artwork includes an etch allowance: every line is drawn {words.fine(spec, abs(allowance))} "
        f"{'wider' if allowance > 0 else 'narrower'} than its finished size in the table."
        if allowance
        else "The artwork is at finished size, with no etch allowance."
    )
    edge = ["At the ports, the lines and the ground layers run to the board's edge on purpose."]
    edge *= bool(design.board.lanes) and spec.layout.launch == "edge"
    if pooled:
        copper = f", the signal copper's thickness within {_tolerance(design, 'copper')}" * bool(
            _asked(design, "copper")
        )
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
    drills, found = tools(design.board, spec.fab), []
    if any(tool.plated for tool in drills):
        found.append(f"{_sizes(design)} Every ground via joins all ground layers.")
        materials = [ply.material for ply in buildup.plies]
        if any(LAMINATES[name].ptfe for name in materials if name in LAMINATES):
            found.append("The stack holds PTFE. Treat the holes with plasma or sodium etch before plating.")
    if fitted := [f"T{tool.number}" for tool in drills if tool.use in (PIN, LEG)]:
        how = "The design assumes that they are drilled" if buildup.service else "Drill them"
        found.append(
            f"The holes of {', '.join(fitted)} take connectors' pins or legs. They are component holes, at finished "
            f"size in the file whatever the vias are. {how} as in the table."
        )
    if filled := [f"T{tool.number}" for tool in drills if tool.use == FILLED]:
        found.append(
            f"The vias of {', '.join(filled)} lie in connectors' lands. They must be ordered filled and capped "
            "(IPC-4761 type VII)."
        )
    if tuning := [f"T{tool.number}" for tool in drills if tool.use == "tuning via"]:
        size = "exactly their drilled size"
        if _asked(design, "drill_size"):
            size = f"their drilled size {_tolerance(design, 'drill_size')}"
        where = (
            f"at {size}, each within {_tolerance(design, 'drill_position')} of its place in the drill pattern, and the "
            f"pattern within {_tolerance(design, 'registration')} of the signal layer."
        )
        demand = f"The design assumes them {where}" if buildup.service else f"Drill them {where} Move or remove none."
        found.append(f"The vias of {', '.join(tuning)} tune the coupler. {demand}")
    return found


def _sizes(design: BuiltDesign) -> str:
    """What a size in the drill file means."""
    fab, pooled = design.spec.fab, design.board.buildup.service
    if not fab.oversize:
        text = "The drill file holds drilled sizes, before plating"
        return (
            f"{text}. The design assumes that they are drilled as written."
            if pooled
            else f"{text}: do not enlarge them."
        )
    larger = f"{words.with_unit(design.spec, fab.oversize)} larger"
    if pooled:
        return f"The drill file holds finished sizes. The design assumes that plated holes are drilled {larger}."
    return f"The drill file holds finished sizes. Drill plated holes {larger}, as in the table, and reduce none."


def _pockets(design: BuiltDesign) -> list[str]:
    spec, board, found = design.spec, design.board, []
    for level, depth in sorted({(one.level, one.depth) for one in board.pockets}):
        sizes = (one.size(design.layout.ports[one.port - 1]) for one in board.pockets if one.level == level)
        listed = " or ".join(
            dict.fromkeys(f"{words.with_unit(spec, a)} by {words.with_unit(spec, b)}" for a, b in sizes)
        )
        found.append(
            f"The pockets of {pocket_name(level)} are {listed}. They are milled from the top to a depth of "
            f"{words.with_unit(spec, depth)}, which bares the line on layer {board.buildup.signal(level).number} and "
            "must not cut through it. Their walls are not plated, and the bared line takes the finish."
        )
    if found and board.buildup.service:
        found[-1] += " A pooled order may not offer depth milling: ask before ordering."
    return found


def _finish(design: BuiltDesign) -> list[str]:
    board = design.board
    found = ["Solder mask on both faces, over the ground vias too; legend on the top. Any flat, solderable finish."]
    if any(at.connector and at.connector.mount == "flange" for at in board.launches):
        found[0] += " The flanges seat on the bare copper, so do not level it with hot air."
    if board.coupon:
        launch = board.launches[-1]
        line = f"The coupon is a {launch.impedance:.4g} Ω line, {words.with_unit(design.spec, launch.width)} wide."
        found.append(
            f"{line} It is part of the board, and the buyer cuts it off at its two tabs."
            if board.buildup.service
            else f"{line} Report its impedance, but adjust nothing to it. Cut it off at its two tabs and ship it with "
            "the board."
        )
    if board.standards:
        found.append(calibration_note(board.standards))
    return found


def assembly_notes(design: BuiltDesign) -> list[str]:
    """Reflowed parts first, and then those that are fitted by hand."""
    board = design.board
    parts: dict[Connector, list[str]] = {}
    for at in board.launches:
        if at.connector and at.port:
            parts.setdefault(at.connector, []).append(at.reference)
    found = list(_resistors(design))
    for part, names in sorted(parts.items(), key=lambda entry: entry[0].mount != "surface"):
        found.append(f"{', '.join(names)}: {part.name}, on the top face. {' '.join(_steps(design, part))}")
    if optional := [at.reference for at in board.launches if at.connector and not at.port]:
        found.append(f"{optional[0]} to {optional[-1]}, on the coupon, are optional. Fit them like the input port's.")
    if parts:
        found.append("Leave no solder or flux in the gap round a pin's pad, on either face.")
    if board.pockets:
        found.append("Solder each edge connector's tab to the line in its pocket, and its body to both faces.")
    return found


def _resistors(design: BuiltDesign) -> Iterator[str]:
    for port in dict.fromkeys(one.port for one in design.board.terminations):
        chip, *twin = (one for one in design.board.terminations if one.port == port)
        names, value = " and ".join(one.reference for one in (chip, *twin)), f"{chip.resistance:.4g} Ω"
        takes = f"two {value} resistors in parallel" if twin else f"one {value} resistor"
        yield f"{names}: port {port} takes {takes}, size {chip.chip.name}."


def _steps(design: BuiltDesign, part: Connector) -> Iterator[str]:
    yield part.assembly or " ".join(_usual_steps(part))
    if part.standoff:
        yield f"Its dielectric must stand {words.with_unit(design.spec, part.standoff)} off the board."
    if part.screws:
        screw = screw_for(part, design.board.buildup.thickness)
        yield f"It takes {len(part.screws)} screws {screw}, with their nuts below. Tighten them before any soldering."
    if part.legs:
        yield "Its legs join the planes with no thermal relief, so preheat the board."


def _usual_steps(part: Connector) -> Iterator[str]:
    """For a part that comes with no instructions of its own."""
    if part.mount == "flange":
        yield "Screw it flat on the board, with no washer under it."
    elif part.lands or not part.hole:
        yield "Reflow it."
    if part.legs:
        yield "Solder its legs from below."
    if part.hole:
        yield "Solder its pin on the bottom pad, and trim it flush."
