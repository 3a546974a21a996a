"""The Gerber images of the board, from the top down."""

from synth.catalog.buildup import Ply
from synth.formats.fab.gerber import File, Gerber
from synth.formats.fab.lettering import lettering
from synth.formats.layers import ground_layers, ground_net, net_names, piece_at
from synth.formats.tables import wording
from synth.geometry.board.board import Disc, Face
from synth.geometry.board.sizing import ANNULAR_RING
from synth.synthesis.design import BuiltDesign

# By X2 function: KiCad's name, by which a fab's upload page knows the layer.
_NAMES = {
    "Legend,Top": "coupler-F_Silkscreen.gto",
    "Paste,Top": "coupler-F_Paste.gtp",
    "Soldermask,Top": "coupler-F_Mask.gts",
    "Soldermask,Bot": "coupler-B_Mask.gbs",
    "Profile,NP": "coupler-Edge_Cuts.gm1",
}
_HOLDS = {"plane": "ground plane", "poured": "poured ground", "signal": "signal", "cleared": "no copper, on purpose"}


def images(design: BuiltDesign) -> list[File]:
    """Draw the paste, legend, masks, copper layers, profile and pockets."""
    board = design.board
    legend = Gerber(design, "Legend,Top")
    legend.add([lettering(label) for label in board.labels], "Material")
    profile = Gerber(design, "Profile,NP")
    profile.stroke(board.outline, 0.1, "Profile")
    return [
        *_paste(design),
        File(_NAMES["Legend,Top"], "Legend,Top", "legend, top", legend.render()),
        _mask(design, board.top, "Top", "top"),
        *(_copper(design, ply) for ply in board.buildup.copper),
        _mask(design, board.bottom, "Bot", "bottom"),
        File(_NAMES["Profile,NP"], "Profile,NP", "outline: rout to the line's centre", profile.render()),
        *_pockets(design),
    ]


def copper_name(design: BuiltDesign, ply: Ply) -> str:
    """Name a copper layer's file as KiCad would."""
    layer = design.board.buildup.name(ply)
    extension = {"F": "gtl", "B": "gbl"}.get(layer, f"g{ply.number}")
    return f"coupler-{layer}_Cu.{extension}"


def _copper(design: BuiltDesign, ply: Ply) -> File:
    side = {1: "Top", len(design.board.buildup.copper): "Bot"}.get(ply.number, "Inr")
    function = f"Copper,L{ply.number},{side}"
    image = Gerber(design, function)
    if ply.kind == "signal":
        _draw_lines(image, design, ply.level)
    elif ply.kind != "cleared":
        _draw_ground(image, design, ply)
    meaning = _HOLDS[ply.kind] + {"Top": ", top", "Bot": ", bottom"}.get(side, "")
    return File(copper_name(design, ply), function, meaning, image.render(), layer=ply.number)


def _draw_ground(image: Gerber, design: BuiltDesign, ply: Ply) -> None:
    board = design.board
    face, names = ground_layers(board)[ply], net_names(board)
    resistors = board.terminations if ply.number == 1 else ()
    side = {1: "top", len(board.buildup.copper): "bottom"}.get(ply.number)
    legs = set(board.legs)
    for piece, plane in enumerate(board.planes):
        net = ground_net(board, piece, ply)
        vias = [via for via in board.ground_vias if piece_at(board, via.y) == piece]
        image.add([plane], "Conductor", net)
        image.add([Disc(via.x, via.y, via.drill + 2 * ANNULAR_RING) for via in vias if via not in legs], "ViaPad", net)
        lands = [land for launch in board.launches if piece_at(board, launch.y) == piece for land in launch.lands]
        lands = [land for land in lands if land.side == side and not land.signal]
        image.add([land.copper for land in lands if isinstance(land.copper, Disc)], "ComponentPad", net)
        image.add([land.copper for land in lands if land.paste], "SMDPad,SMDef", net)
    image.add([resistor.ground_land for resistor in resistors], "SMDPad,SMDef", ground_net(board, 0, ply))
    image.add(face.openings, "AntiPad", dark=False)
    for launch, pad in zip(board.launches, face.pads, strict=False):  # an inner layer has no pads
        net = names[launch.line]
        if not isinstance(pad, Disc):  # it has a track, or a neck to its resistor
            image.add([pad], "Conductor", net)
        for resistor in resistors:
            if resistor.port == launch.port:
                image.add([resistor.signal_land], "SMDPad,CuDef" if resistor.neck else "SMDPad,SMDef", net)
        soldered = "SMDPad,CuDef" if launch.connector and side == "top" and not launch.track else "ViaPad"
        disc = Disc(launch.x, launch.y, launch.pads[0 if side == "top" else 2])
        image.add([disc], "ComponentPad" if launch.pinned else soldered, net)


def _draw_lines(image: Gerber, design: BuiltDesign, level: int) -> None:
    board, allowance = design.board, design.spec.layout.etch_allowance
    for signal, net in zip(board.conductors, net_names(board), strict=True):
        if signal.level == level:
            grown = signal.polygon.buffer(allowance / 2, join_style="mitre").intersection(board.outline)
            image.add([grown if allowance else signal.polygon], "Conductor", net)


def _paste(design: BuiltDesign) -> list[File]:
    if not design.board.top.paste:
        return []
    image = Gerber(design, "Paste,Top")
    image.add(design.board.top.paste, "Material")
    return [File(_NAMES["Paste,Top"], "Paste,Top", "solder paste, top", image.render())]


def pocket_name(level: int) -> str:
    """Name the file of the pockets that go down to a signal level."""
    return "coupler-pockets2.gbr" if level else "coupler-pockets.gbr"


def _pockets(design: BuiltDesign) -> list[File]:
    """Draw one file for each depth. What is dark is milled away."""
    files = []
    for level, depth in sorted({(pocket.level, pocket.depth) for pocket in design.board.pockets}):
        image = Gerber(design, "Depthrout,Top")
        image.add([pocket.polygon for pocket in design.board.pockets if pocket.level == level], "Other,Pocket")
        meaning = f"mill from the top, {wording.with_unit(design.spec, depth)} deep"
        files.append(File(pocket_name(level), "Depthrout,Top", meaning, image.render()))
    return files


def _mask(design: BuiltDesign, face: Face, side: str, word: str) -> File:
    function = f"Soldermask,{side}"
    image = Gerber(design, function, "Negative")
    image.add(face.mask_openings, "Material")
    return File(_NAMES[function], function, f"solder mask openings, {word}", image.render(), "Negative")
