"""Run by the system's Python, which has KiCad's `pcbnew`: prints as JSON what KiCad finds in each board."""

import json
import re
import sys
from pathlib import Path

import pcbnew


def check(board, path):
    report = path.with_suffix(".rpt")
    pcbnew.WriteDRCReport(board, str(report), pcbnew.EDA_UNITS_MILLIMETRES, True)
    text = report.read_text()
    counts = [int(count) for count in re.findall(r"\*\* Found (\d+) ", text)]
    return {"violations": counts[0], "unconnected": counts[1], "report": text[:3000]}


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
            "custom": pad.GetShape() == pcbnew.PAD_SHAPE_CUSTOM,
            "outline": ring(pad.GetEffectivePolygon().Outline(0), origin),
        }
        for pad in footprint.Pads()
    ]


def placed(library, path):
    """The check of a board that has the same planes and rules, and nothing but the library's footprint on it."""
    board = pcbnew.LoadBoard(str(path))
    nets = {pad.GetNumber(): pad.GetNet() for pad in board.FindFootprintByReference("DC1").Pads()}
    for item in [*board.GetFootprints(), *board.GetTracks()]:
        board.Remove(item)
        item.thisown = False  # freeing it here corrupts KiCad 6's bindings
    board.Add(library)
    library.SetPosition(board.GetDesignSettings().GetAuxOrigin())
    for pad in library.Pads():
        pad.SetNet(nets[pad.GetNumber()])
    board.BuildConnectivity()
    pcbnew.ZONE_FILLER(board).Fill(board.Zones())
    return check(board, path)


def read(path):
    board = pcbnew.LoadBoard(str(path))
    origin = board.GetDesignSettings().GetAuxOrigin()
    found = {"as_written": check(board, path), "nets": sorted(map(str, board.GetNetsByName().keys()))}
    found["pads"] = [pad for footprint in board.GetFootprints() for pad in pads_of(footprint, origin)]
    found["vias"] = [
        ((via.GetPosition().x - origin.x) / 1e6, (origin.y - via.GetPosition().y) / 1e6, via.GetDrillValue() / 1e6)
        for via in (track.Cast() for track in board.GetTracks() if track.GetClass() == "PCB_VIA")
    ]
    found["texts"] = [item.GetShownText() for item in board.GetDrawings() if item.GetClass() == "PTEXT"]
    found["title"] = board.GetTitleBlock().GetTitle()
    found["thickness"] = board.GetDesignSettings().GetBoardThickness() / 1e6

    def areas():
        return [zone.GetFilledPolysList(zone.GetLayer()).Area() / 1e12 for zone in board.Zones()]

    found["areas"] = areas()
    pcbnew.ZONE_FILLER(board).Fill(board.Zones())
    found["refilled"], found["refilled_areas"] = check(board, path), areas()
    library = pcbnew.FootprintLoad(str(path.with_suffix(".pretty")), "coupler")
    found["library"] = pads_of(library, pcbnew.wxPoint(0, 0))
    found["library_zones"] = len(library.Zones())
    found["placed"] = placed(library, path)
    return found


print(json.dumps(read(Path(sys.argv[1]))))
