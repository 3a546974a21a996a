"""Run by the system's Python, which has KiCad 9's `pcbnew`: prints as JSON what KiCad finds in a board.

It also saves the board with its planes refilled, for the rule check.
"""

import json
import shutil
import sys
from pathlib import Path

import pcbnew


def refilled(board, path, name):
    board.BuildConnectivity()
    pcbnew.ZONE_FILLER(board).Fill(board.Zones())
    saved = path.with_stem(name)
    pcbnew.SaveBoard(str(saved), board, True)
    shutil.copy(path.with_suffix(".kicad_pro"), saved.with_suffix(".kicad_pro"))
    return str(saved)


def ring(outline, origin):
    corners = (outline.CPoint(i) for i in range(outline.PointCount()))
    return [((point.x - origin.x) / 1e6, (origin.y - point.y) / 1e6) for point in corners]


def pads_of(footprint, origin):
    return [
        {
            "number": pad.GetNumber(),
            "net": pad.GetNetname(),
            "layers": [pcbnew.BOARD.GetStandardLayerName(layer) for layer in pad.GetLayerSet().CuStack()],
            "at": ((pad.GetPosition().x - origin.x) / 1e6, (origin.y - pad.GetPosition().y) / 1e6),
            "drill": pad.GetDrillSize().x / 1e6,
            "custom": pad.GetShape(pad.GetLayerSet().CuStack()[0]) == pcbnew.PAD_SHAPE_CUSTOM,
            "outline": ring(pad.GetEffectivePolygon(pad.GetLayerSet().CuStack()[0]).Outline(0), origin),
        }
        for pad in footprint.Pads()
    ]


def read(path):
    board = pcbnew.LoadBoard(str(path))
    origin = board.GetDesignSettings().GetAuxOrigin()
    found = {"as_written": str(path), "nets": sorted(map(str, board.GetNetsByName().keys()))}
    found["pads"] = [pad for footprint in board.GetFootprints() for pad in pads_of(footprint, origin)]
    found["vias"] = [
        ((via.GetPosition().x - origin.x) / 1e6, (origin.y - via.GetPosition().y) / 1e6, via.GetDrillValue() / 1e6)
        for via in (track.Cast() for track in board.GetTracks() if track.GetClass() == "PCB_VIA")
    ]
    found["texts"] = [item.GetShownText(True) for item in board.GetDrawings() if item.GetClass() == "PCB_TEXT"]
    found["title"] = board.GetTitleBlock().GetTitle()
    found["thickness"] = board.GetDesignSettings().GetBoardThickness() / 1e6

    def areas():
        return [zone.GetFilledPolysList(zone.GetFirstLayer()).Area() / 1e12 for zone in board.Zones()]

    found["areas"] = areas()
    found["refilled"], found["refilled_areas"] = refilled(board, path, "refilled"), areas()
    library = pcbnew.FootprintLoad(str(path.with_suffix(".pretty")), "coupler")
    found["library"] = pads_of(library, pcbnew.VECTOR2I(0, 0))
    return found


print(json.dumps(read(Path(sys.argv[1]))))
