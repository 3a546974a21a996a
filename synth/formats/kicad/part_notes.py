"""What a footprint needs of the user's board, and cannot enforce."""

import math
from collections.abc import Iterator

import shapely

from synth.catalog.buildup import Ply
from synth.catalog.fabs import KICAD_DRILL, KICAD_RING, KICAD_TO_HOLE
from synth.formats.kicad.part import Part, side_clearance
from synth.formats.tables import wording
from synth.formats.tables.board_rows import track_sizes
from synth.spec.spec import Spec
from synth.synthesis.design import BuiltDesign


def requirements(design: BuiltDesign, part: Part) -> list[str]:
    """Describe the stack, the tracks, any resistors, and any least size that the user must lower."""
    tracks = _top_tracks(design) if part.launches else _buried_tracks(design)
    placing = f"Place it on the front. Leave each port straight ahead {tracks}."
    return [stack_note(design), placing, *_resistor_note(part), *_rule_note(design.spec, part)]


def stack_note(design: BuiltDesign) -> str:
    """Describe the stack that the footprint needs."""
    buildup, spec = design.board.buildup, design.spec
    uses = {"signal": "lines", "plane": "ground", "cleared": "kept clear", "poured": "free"}

    def ply_words(ply: Ply) -> str:
        if ply.dielectric:
            return f"{wording.thickness(spec, ply.thickness)} of {ply.material}, er {ply.dielectric.er:g}"
        foil = wording.small_length(spec, ply.thickness) if ply.thickness else "blank"
        return f"{buildup.name(ply)}.Cu ({uses[ply.kind]}, {foil})"

    service = f" ({buildup.service})" if buildup.service else ""
    plies = "; ".join(map(ply_words, buildup.plies))
    return f"It needs {len(buildup.copper)} copper layers{service}, from the top: {plies}."


def _buried_tracks(design: BuiltDesign) -> str:
    spec, ports, zone = design.spec, design.layout.ports, design.board.coupler_keep_out
    assert zone is not None
    feeds = " or ".join(dict.fromkeys(wording.with_unit(spec, port.width) for port in ports))
    clearance = math.ceil(20 * min(side_clearance(zone, port) for port in ports) - 0.01) / 20
    return f"on its own layer, with a track {feeds} wide and other copper {wording.with_unit(spec, clearance)} away"


def _top_tracks(design: BuiltDesign) -> str:
    buildup = design.board.buildup
    under = buildup.copper[1:]
    ground = next(ply for ply in under if ply.kind in ("plane", "poured"))
    cleared = " and ".join(f"{buildup.name(ply)}.Cu" for ply in under[: under.index(ground)])
    below = f"over ground on {buildup.name(ground)}.Cu" + (f" with no copper on {cleared}" if cleared else "")
    return f"on F.Cu, {below}, with a track {track_sizes(design)}"


def _resistor_note(part: Part) -> Iterator[str]:
    """Name each kind of resistor with its places."""
    places: dict[str, list[str]] = {}
    for resistor in part.terminations:
        number = resistor.chip.part_number(resistor.resistance)
        kind = f"{resistor.size} thin-film resistor of {resistor.resistance:.4g} ohm" + (number and f" ({number})")
        places.setdefault(kind, []).append(resistor.reference)
    for kind, references in places.items():
        yield f"Fit a {kind} on each of its lands {' and '.join(references)}. The parts list of your board lacks them."


def _rule_note(spec: Spec, part: Part) -> Iterator[str]:
    """Name those of a board's least sizes that a new KiCad 9 project sets too high for this footprint."""
    if not part.holes:
        return
    centres = [shapely.Point(hole.x, hole.y) for hole in part.holes]
    tree = shapely.STRtree(centres)
    pairs = zip(*tree.query(centres, "dwithin", 1 + max(hole.drill for hole in part.holes)).tolist(), strict=True)
    webs = (
        centres[i].distance(centres[j]) - (part.holes[i].drill + part.holes[j].drill) / 2 for i, j in pairs if i < j
    )
    drill = f"min_drill: {KICAD_DRILL + spec.fab.oversize:g} mm"
    clearance = f"via_clearance: {KICAD_TO_HOLE:g} mm"
    requirements = {  # the footprint's size, the project's, and the spec's rule that would keep to that
        "minimum through hole": (min(hole.drill for hole in part.holes), KICAD_DRILL, drill),
        "minimum annular width": (min(hole.pad - hole.drill for hole in part.holes) / 2, KICAD_RING, clearance),
        "copper to hole clearance": (part.copper_to_hole(), KICAD_TO_HOLE, clearance),
        "hole to hole clearance": (min(webs, default=math.inf), KICAD_TO_HOLE, clearance),
    }
    if too_fine := {name: (size, rule) for name, (size, usual, rule) in requirements.items() if size < usual - 1e-6}:
        sizes = ", ".join(f"{name} to {_floored(size):g} mm" for name, (size, _) in too_fine.items())
        rules = " and ".join(dict.fromkeys(f"`{rule}`" for _, rule in too_fine.values()))
        yield (
            f"Its vias keep to the fab's rules, which are finer than a new project's. Under Board Setup, Constraints, "
            f"lower {sizes}. Or design again with {rules} under `rules`, which may cost directivity."
        )


def _floored(size: float) -> float:
    return math.floor(200 * size + 1e-6) / 200
