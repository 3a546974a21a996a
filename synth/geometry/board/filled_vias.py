"""The vias that must be filled and capped."""

import shapely

from synth.geometry.board.board import Board, polygon_of
from synth.geometry.via import Via


def filled_vias(board: Board) -> set[Via]:
    """Return the vias under a pin that ends on its pad, and those in a land, down which the solder would drain."""
    lands = [polygon_of(land.copper) for launch in board.launches for land in launch.lands if land.paste]
    lands += [land for resistor in board.terminations for land in resistor.lands]
    soldered = shapely.union_all(lands)
    shapely.prepare(soldered)

    filled, vias = set(), list(board.plain_vias)
    for launch in board.launches:
        signal_via = Via(launch.x, launch.y, launch.drill)
        if not launch.connector:
            vias.append(signal_via)
        elif launch.connector.needs_filled_via:
            filled.add(signal_via)
    return filled | {via for via in vias if soldered.dwithin(shapely.Point(via.x, via.y), via.drill / 2)}
