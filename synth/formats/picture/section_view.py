"""The cross-section through the centre, or a taper's tight end: the stack as it is built, with the lines in it."""

import shapely

from synth.catalog.buildup import Buildup, Ply
from synth.formats.picture.detail_view import dimension_spans, section_cut
from synth.formats.picture.sheet import ACCENT, GREY, INK, Sheet, spaced_apart
from synth.formats.picture.typeface import text_width
from synth.formats.picture.view import COPPER, COPPER_EDGE, LAMINATE, line_edges_at
from synth.formats.tables import dimension_rows, wording
from synth.geometry.dimension_table import key
from synth.spec.spec import Spec
from synth.synthesis.design import BuiltDesign

_FILLS = {"plane": COPPER[0], "poured": COPPER[0], "core": LAMINATE, "bond": "#f7e7a8", "air": "white"}
_COPPER_WORDS = {"plane": "ground plane", "poured": "poured ground", "signal": "signal", "cleared": "etched away"}
_FOIL, _THINNEST, _BOARD = 1.2, 1.6, 20.0  # heights on the sheet


def describe(spec: Spec, buildup: Buildup, ply: Ply) -> str:
    """Describe a ply in a few words. A dielectric has the thickness that is bought."""
    if ply.dielectric is None:
        name = f"layer {ply.number} ({buildup.name(ply)})"
        if ply.kind == "cleared" and not ply.thickness:
            return f"{name}: blank, no copper"
        return f"{name}: {_COPPER_WORDS[ply.kind]}, {wording.small_length(spec, ply.thickness)}"
    layer = ply.dielectric
    if ply.half:
        return f"half of one {wording.thickness(spec, layer.thickness)} sheet of {ply.material}, εr {layer.er:g}"
    er = f"εr {layer.er:g}" + (f" ({layer.er_in_plane:g} in plane)" if layer.er_in_plane != layer.er else "")
    return f"{ply.material}, {wording.thickness(spec, layer.thickness)}, {er}"


def draw_section(sheet: Sheet, design: BuiltDesign, corner: tuple[float, float], width: float) -> float:
    """Draw the section with its widths to scale and its heights not, and return the y below it."""
    spec, buildup = design.spec, design.board.buildup
    plies = buildup.plies
    texts = [describe(spec, buildup, ply) for ply in plies]
    left, right = corner[0] + 7, corner[0] + width - max(map(text_width, texts)) - 5
    cut, (of_width, of_gap) = section_cut(design), design.circuit.coupler.width_and_gap
    edges = line_edges_at(design.layout, cut.x)
    high, low = max(edges)[0], min(edge[1] for edge in edges)
    scale = 0.84 * (right - left) / (high - low)

    def across(y: float) -> float:
        return (left + right) / 2 + ((high + low) / 2 - y) * scale  # looking along +x, so +y is on the left

    spans = dimension_spans(design, cut)
    topology = design.circuit.topology
    # Spans that overlap get a row each: the offset first, and then the widths from the lower level up.
    stacked = sorted(spans, key=lambda dimension: (dimension.quantity is of_width, -dimension.line))
    tiers = [list(spans)] if topology.coplanar else [[dimension] for dimension in stacked]
    service = f": {buildup.service}" if buildup.service else ""
    top = sheet.heading(*corner, f"Section A–A{service} (heights not to scale)") + 13
    heights = [_height(buildup, ply) for ply in plies]
    heights = [height * max(1.0, 3.2 * len(plies) / sum(heights)) for height in heights]  # as tall as its labels
    tops = [top + sum(heights[:i]) for i in range(len(plies) + 1)]
    levels = {}
    for i, ply in enumerate(plies):
        if ply.kind == "signal":
            levels[ply.level] = tops[i]
        # Where copper is etched away, the ply on its free side fills the space.
        filling = ply if ply.kind in _FILLS else plies[i + 1 if ply.etched_on_ply_above else i - 1]
        sheet.area(shapely.box(left, tops[i], right, tops[i + 1]), _FILLS[filling.kind])
    for i, ply in enumerate(plies):
        if ply.kind == "cleared":
            middle = tops[i] + heights[i] / 2
            sheet.line([(left, middle), (right, middle)], GREY, 0.4, dashed=True)
        elif ply.dielectric and plies[i - 1].dielectric:
            sheet.line([(left, tops[i]), (right, tops[i])], GREY, 0.2)
    for (upper, lower), signal in zip(edges, design.board.signals, strict=True):
        strip = shapely.box(across(upper), levels[signal.level], across(lower), levels[signal.level] + heights[0])
        sheet.area(strip, COPPER[signal.level][:7], COPPER_EDGE[signal.level], 0.3)
    sheet.area(shapely.box(left, top, right, tops[-1]), edge=INK)

    middles = [ply_top + height / 2 for ply_top, height in zip(tops, heights, strict=False)]
    places = spaced_apart(middles, 3.5)
    places = [place + max(0.0, top + 0.6 - places[0]) for place in places]
    for text, middle, place in zip(texts, middles, places, strict=True):
        sheet.line([(right + 0.4, middle), (right + 3.2, place)], GREY, 0.3)
        sheet.text((right + 3.8, place), text)
    first, last = (plies.index(plane) for plane in buildup.planes)
    sheet.span((left - 1.6, tops[first + 1]), (left - 1.6, tops[last]))
    spacing = wording.length(spec, buildup.stack.spacing)
    sheet.text(
        (left - 4.2, (tops[first + 1] + tops[last]) / 2), f"b = {spacing}", "center", colour=ACCENT, upright=True
    )

    for tier, row in enumerate(tiers):
        level = top - 2.5 - 4.0 * (len(tiers) - 1 - tier)
        wanted = [across(sum(spans[dimension]) / 2) for dimension in row]
        values = [wording.length(spec, design.circuit.coupler.values[dimension]) for dimension in row]
        places = spaced_apart(wanted, max(map(text_width, [*values, *map(key, row)])) + 1.5)
        for dimension, value, middle, place in zip(row, values, wanted, places, strict=True):
            a, b = map(across, spans[dimension])
            far_line = dimension.line + 1 if dimension.quantity is of_gap else dimension.line
            for x, line in ((a, dimension.line), (b, far_line)):
                sheet.line([(x, level - 0.8), (x, levels[topology.levels[line]])], ACCENT, 0.25)
            sheet.span((a, level), (b, level))
            if len(tiers) > 1:
                sheet.line([(b, level), (across(low) + 2, level)], ACCENT, 0.25)
                sheet.text((across(low) + 2.6, level), f"{key(dimension)} {value}", colour=ACCENT)
                continue
            sheet.line([(middle, level), (place, level - 2.4)], ACCENT, 0.3)
            sheet.text((place, level - 7.4), key(dimension), "center", colour=ACCENT)
            sheet.text((place, level - 4.2), value, "center", colour=ACCENT)
    return max(tops[-1], middles[-1], top + 3.5 * len(plies)) + 3


def draw_modes(sheet: Sheet, design: BuiltDesign, corner: tuple[float, float], width: float) -> float:
    """Write the Zoe and Zoo that each gap of the section is to give, and return the y below them."""
    x, y = corner
    shown = set(map(key, dimension_spans(design, section_cut(design))))
    for row in dimension_rows.rows(design):
        if row.key in shown and all(row.modes):
            y = sheet.paragraph(x, y, width, "{}: Zoe {} Ω, Zoo {} Ω".format(row.key, *row.modes), colour=ACCENT)
    return y + 1


def _height(buildup: Buildup, ply: Ply) -> float:
    if ply.dielectric is None:
        return 0.0 if ply.kind == "cleared" and not ply.thickness else _FOIL
    return max(_THINNEST, _BOARD * ply.thickness / buildup.thickness)
