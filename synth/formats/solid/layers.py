"""The bare board as bodies: one for each dielectric, and one for each net's copper. A plated hole is solid metal."""

from collections import Counter, defaultdict
from dataclasses import replace
from itertools import accumulate, pairwise

from synth.catalog.buildup import Buildup, Ply
from synth.formats.layers import ground_layers, ground_net, net_names, piece_at
from synth.formats.solid.bodies import Body, Prism
from synth.geometry.board.board import Board, Disc

THINNEST = 0.001  # mm: copper of no thickness is drawn this thick, so that it is a solid


class Heights:
    """Where each ply of a buildup lies."""

    def __init__(self, buildup: Buildup) -> None:
        self.plies = buildup.plies
        outer = (0, len(self.plies) - 1)
        thicknesses = [ply.thickness or THINNEST * (row in outer) for row, ply in enumerate(self.plies)]
        self.faces = [round(z, 7) for z in accumulate(reversed(thicknesses), initial=0.0)][::-1]  # from the top down
        self.top, self.under_top_copper = self.faces[:2]
        self.over_bottom_copper = self.faces[-2]
        upper, lower = map(self.copper, buildup.planes)
        self.between_planes = lower[1], upper[0]

    def copper(self, ply: Ply) -> tuple[float, float]:
        """Return the heights of a copper layer's lower and upper face."""
        row = self.plies.index(ply)
        return self.faces[row + 1], max(self.faces[row], round(self.faces[row + 1] + THINNEST, 7))

    def dielectric(self, row: int) -> tuple[float, float]:
        """Return the same for the dielectric in a row, with the space that it fills beside the copper on each side."""
        above, below = self.plies[row - 1], self.plies[row + 1]
        fills_above = row > 1 and not above.dielectric and above.etched_on_ply_above
        fills_below = row < len(self.plies) - 2 and not below.dielectric and not below.etched_on_ply_above
        return self.faces[row + 1 + fills_below], self.faces[row - fills_above]


def dielectrics(board: Board, heights: Heights) -> list[Body]:
    """List the dielectrics from the top down, as `core_1`, `bond_1`, `core_2` and so on."""
    bodies, counts = [], Counter[str]()
    floors = [(heights.copper(board.buildup.signal(pocket.level))[1], pocket.polygon) for pocket in board.pockets]
    for row, ply in enumerate(heights.plies):
        if not ply.dielectric or (ply.half and heights.plies[row - 1].half):
            continue
        bottom, top = heights.dielectric(row + 2 * ply.half)[0], heights.dielectric(row)[1]
        prisms = [
            Prism(board.outline, low, high, (*board.unplated, *(pocket for floor, pocket in floors if floor <= low)))
            for low, high in pairwise(sorted({bottom, top, *(floor for floor, _ in floors if bottom < floor < top)}))
        ]
        if prisms:
            counts[ply.kind] += 1
            bodies.append(
                Body(f"{ply.kind}_{counts[ply.kind]}", replace(ply.dielectric, material=ply.material), tuple(prisms))
            )
    return bodies


def nets(board: Board, heights: Heights) -> list[Body]:
    """List each net's copper under its name in the Gerber files: the lines, and then the grounds."""
    prisms: dict[str, list[Prism]] = defaultdict(list)
    names, top_copper = net_names(board), board.buildup.copper[0]
    for name, signal in zip(names, board.conductors, strict=True):
        prisms[name].append(Prism(signal.polygon, *heights.copper(board.buildup.signal(signal.level))))
    for launch in board.launches:
        prisms[names[launch.line]].append(Prism(Disc(launch.x, launch.y, launch.drill), 0.0, heights.top))
    for ply, face in ground_layers(board).items():
        for launch, pad in zip(board.launches, face.pads, strict=False):  # an inner layer has no pads
            prisms[names[launch.line]].append(Prism(pad, *heights.copper(ply)))
        for piece, plane in enumerate(board.planes):
            prisms[ground_net(board, piece, ply)].append(Prism(plane, *heights.copper(ply), face.openings))
    for via in board.ground_vias:
        net = ground_net(board, piece_at(board, via.y), top_copper)
        prisms[net].append(Prism(Disc(via.x, via.y, via.drill), 0.0, heights.top))
    return [Body(name, "copper", tuple(of_net)) for name, of_net in prisms.items()]
