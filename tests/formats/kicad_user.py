"""Run by the system's Python, which has KiCad 9's `pcbnew`: places footprints on a new board, as a user would.

Its one argument is a JSON file that lists the boards. Each port gets a track to a test point, and each copper layer a
ground zone. It prints what KiCad finds in each footprint, and where the zones have copper.
"""

import cmath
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


def resistor(board, at, angle, signal, ground):
    """An 0402 with the lands and the courtyard that KiCad's library gives it."""
    holder = pcbnew.FOOTPRINT(board)
    for number, (x, net) in enumerate(((-0.51, signal), (0.51, ground)), 1):
        pad = pcbnew.PAD(holder)
        pad.SetAttribute(pcbnew.PAD_ATTRIB_SMD), pad.SetLayerSet(pcbnew.PAD.SMDMask()), pad.SetNumber(str(number))
        pad.SetShape(pcbnew.PAD_SHAPE_ROUNDRECT), pad.SetSize(point(0.54, 0.64)), pad.SetPosition(point(x, 0))
        holder.Add(pad), pad.SetNet(net)
    courtyard = pcbnew.PCB_SHAPE(holder, pcbnew.SHAPE_T_RECT)
    courtyard.SetStart(point(-0.93, -0.47)), courtyard.SetEnd(point(0.93, 0.47)), courtyard.SetLayer(pcbnew.F_CrtYd)
    courtyard.SetWidth(MM(0.05)), holder.Add(courtyard)
    board.Add(holder), holder.SetPosition(at), holder.SetOrientationDegrees(angle)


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
    board.Add(part), part.SetReference("DC1"), part.SetPosition(point(300, 300))
    part.SetOrientationDegrees(job["turn"])

    def placed(x, y):
        turned = complex(x, y) * cmath.rect(1, math.radians(job["turn"]))
        return point(300 + turned.real, 300 - turned.imag)

    if job["widened"]:  # as a later KiCad may do to a rule area on In1
        for area in (area for area in part.Zones() if area.IsOnLayer(pcbnew.In1_Cu)):
            layers = area.GetLayerSet()
            layers.AddLayerSet(pcbnew.LSET.InternalCuMask()), area.SetLayerSet(layers)
    names = [f"P{number}" for number in range(1, len(job["ports"]) + 1)] + ["GND", "STRAY"]
    nets = [pcbnew.NETINFO_ITEM(board, name) for name in names]
    for net in nets:
        board.Add(net)
    for pad, _ in pads:
        pad.SetNet(nets[int(pad.GetNumber()) - 1])
    for net, (x, y, angle, width) in ((net, port) for net, port in zip(nets, job["ports"], strict=False) if port):
        on_net = [(pad, layer) for pad, layer in pads if pad.GetNetname() == net.GetNetname()]
        pad, layer = min(on_net, key=lambda entry: (entry[0].GetPosition() - placed(x, y)).EuclideanNorm())
        end = placed(x + 5 * math.cos(math.radians(angle)), y + 5 * math.sin(math.radians(angle)))
        track(board, pad.GetPosition(), end, width, layer, net), test_point(board, end, net)
    for x, y, angle, port in job["resistors"]:
        resistor(board, placed(x, y), angle + job["turn"], nets[port - 1], nets[-2])
    for layer, start, end in job["strays"]:
        track(board, placed(*start), placed(*end), 0.15, board.GetLayerID(layer), nets[-1])

    left, bottom, right, top = job["bounds"]
    test_point(board, placed(left + 1.5, bottom + 1.5), nets[-2])  # which joins the pours
    outline = [placed(x, y) for x, y in ((left, bottom), (right, bottom), (right, top), (left, top))]
    for start, end in zip(outline, outline[1:] + outline[:1], strict=True):
        edge = pcbnew.PCB_SHAPE(board, pcbnew.SHAPE_T_SEGMENT)
        edge.SetStart(start), edge.SetEnd(end), edge.SetLayer(pcbnew.Edge_Cuts), board.Add(edge)
    zones = []
    for layer in board.GetEnabledLayers().CuStack():
        zone = pcbnew.ZONE(board)
        zone.SetLayer(layer), zone.SetNet(nets[-2]), zone.Outline().NewOutline()
        zone.SetIslandRemovalMode(pcbnew.ISLAND_REMOVAL_MODE_ALWAYS)
        zone.SetLocalClearance(MM(0.2))
        for corner in outline:
            zone.Outline().Append(corner)
        board.Add(zone), zones.append((zone, layer))
    board.BuildConnectivity()
    pcbnew.ZONE_FILLER(board).Fill(board.Zones())
    found["poured"] = {
        board.GetLayerName(layer): [zone.HitTestFilledArea(layer, placed(*at)) for at in job["probes"]]
        for zone, layer in zones
    }
    vias = [pad for pad, _ in pads if pad.HasHole() and pad.GetNetname() == "GND"]
    near = [min(vias, key=lambda pad: (pad.GetPosition() - placed(*at)).EuclideanNorm()) for at in job["near"]]
    found["rings"] = {  # the widest ring of copper round a via near the lines, on each layer
        board.GetLayerName(layer): max(
            ((pad.GetSize(layer).x - pad.GetDrillSize().x) / 2e6 for pad in near if pad.FlashLayer(layer)), default=0
        )
        for _, layer in zones
    }
    pcbnew.SaveBoard(job["board"], board)
    return found


print(json.dumps([build(job) for job in json.loads(Path(sys.argv[1]).read_text())]))
