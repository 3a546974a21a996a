"""Run by the system's Python, which has KiCad 9's `pcbnew`: places footprints on a new board, as a user would.

Its one argument is a JSON file that lists the boards. Each port gets a track to a test point, and each copper layer a
ground zone. It prints what KiCad finds in each footprint, and where the zones have copper.
"""

import json
import math
import sys
from pathlib import Path

import pcbnew

MM = pcbnew.FromMM


def point(x, y):
    return pcbnew.VECTOR2I(MM(x), MM(y))


def track(board, start, end, width, layer, net):
    made = pcbnew.PCB_TRACK(board)
    made.SetStart(start), made.SetEnd(end), made.SetWidth(MM(width)), made.SetLayer(layer), made.SetNet(net)
    board.Add(made)


def test_point(board, at, net):
    holder = pcbnew.FOOTPRINT(board)
    pad = pcbnew.PAD(holder)
    pad.SetAttribute(pcbnew.PAD_ATTRIB_PTH), pad.SetLayerSet(pcbnew.PAD.PTHMask()), pad.SetNumber("1")
    pad.SetSize(point(1, 1)), pad.SetDrillSize(point(0.5, 0.5))
    holder.Add(pad), holder.SetPosition(at), board.Add(holder), pad.SetNet(net)


def corners(polygons):
    outline = polygons.Outline(0)
    return [(outline.CPoint(i).x / 1e6, -outline.CPoint(i).y / 1e6) for i in range(outline.PointCount())]


def build(job):
    library = Path(job["footprint"])
    part = pcbnew.FootprintLoad(str(library.parent), library.stem)
    part.SetFPID(pcbnew.LIB_ID("synth-coupler", library.stem))  # so that the check compares it with its library
    board = pcbnew.NewBoard(job["board"])
    board.SetCopperLayerCount(job["layers"])
    for name, size in job["rules"].items():
        setattr(board.GetDesignSettings(), name, MM(size))
    pads = [(pad, pad.GetLayerSet().CuStack()[0]) for pad in part.Pads()]
    found = {
        "pads": [
            {"number": pad.GetNumber(), "layer": board.GetLayerName(layer), "drill": pad.GetDrillSize().x / 1e6}
            | {"outline": corners(pad.GetEffectivePolygon(layer))}
            for pad, layer in pads
        ]
    }
    board.Add(part), part.SetReference("DC1"), part.SetPosition(point(300, 300)), part.SetOrientationDegrees(90)

    def placed(x, y):
        return point(300 - y, 300 - x)

    names = [f"P{number}" for number in range(1, len(job["ports"]) + 1)] + ["GND", "STRAY"]
    nets = [pcbnew.NETINFO_ITEM(board, name) for name in names]
    for net in nets:
        board.Add(net)
    for pad, layer in pads:
        pad.SetNet(net := nets[int(pad.GetNumber()) - 1])
        if net.GetNetname() != "GND":
            x, y, angle, width = job["ports"][int(pad.GetNumber()) - 1]
            end = placed(x + 5 * math.cos(math.radians(angle)), y + 5 * math.sin(math.radians(angle)))
            track(board, pad.GetPosition(), end, width, layer, net), test_point(board, end, net)
    for layer, start, end in job["strays"]:
        track(board, placed(*start), placed(*end), 0.15, board.GetLayerID(layer), nets[-1])

    left, bottom, right, top = job["bounds"]
    edge = pcbnew.PCB_SHAPE(board, pcbnew.SHAPE_T_RECT)
    edge.SetStart(placed(left, bottom)), edge.SetEnd(placed(right, top)), edge.SetLayer(pcbnew.Edge_Cuts)
    board.Add(edge)
    zones = []
    for layer in board.GetEnabledLayers().CuStack():
        zone = pcbnew.ZONE(board)
        zone.SetLayer(layer), zone.SetNet(nets[-2]), zone.Outline().NewOutline()
        zone.SetIslandRemovalMode(pcbnew.ISLAND_REMOVAL_MODE_ALWAYS)
        for x, y in ((left, bottom), (right, bottom), (right, top), (left, top)):
            zone.Outline().Append(placed(x, y))
        board.Add(zone), zones.append((zone, layer))
    board.BuildConnectivity()
    pcbnew.ZONE_FILLER(board).Fill(board.Zones())
    found["poured"] = {
        board.GetLayerName(layer): [zone.HitTestFilledArea(layer, placed(*at)) for at in job["probes"]]
        for zone, layer in zones
    }
    pcbnew.SaveBoard(job["board"], board)
    return found


print(json.dumps([build(job) for job in json.loads(Path(sys.argv[1]).read_text())]))
