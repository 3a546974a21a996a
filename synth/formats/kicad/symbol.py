"""The coupler as a schematic symbol. Its pins have the ports' numbers, as the footprint's pads do."""

from collections.abc import Iterator

from synth.formats.kicad.part import ends_of, pad_number
from synth.formats.kicad.part_notes import stack_note
from synth.formats.kicad.syntax import mm, quoted
from synth.formats.tables import wording
from synth.geometry.dimensions import MAIN
from synth.geometry.layout import Layout, Point, Port
from synth.synthesis.design import BuiltDesign

LIBRARY = "synth-coupler"  # the nickname under which the footprint is looked for
_GRID = 2.54  # mm; a symbol's y runs up
_HALF_WIDTH = 4 * _GRID  # of the body's width
_FONT = "(effects (font (size 1.27 1.27)){})"
_STROKE = "(stroke (width 0.254) (type default))"


def render(design: BuiltDesign, stem: str = "coupler") -> bytes:
    """Return a library of one symbol, which is named as the file and its footprint are."""
    name = "".join("_" if c in ':/\\"<>' else c for c in stem)
    top, bottom = 3 * _GRID, -_GRID * (2 * design.spec.lines - 2)
    fields = (
        ("Reference", "DC", top + 1.5 * _GRID),
        ("Value", design.spec.name, top + 0.6 * _GRID),
        ("Footprint", f"{LIBRARY}:{name}", None),
        ("Datasheet", "", None),
        ("ki_keywords", "stripline directional coupler", None),
        ("ki_description", f"{wording.subtitle(design)}. {stack_note(design)}", None),
        ("ki_fp_filters", name.replace(" ", "?"), None),
    )
    items = []
    for i, (key, value, y) in enumerate(fields):
        font = _FONT.format("" if y else " hide")
        items.append(f"(property {quoted(key)} {quoted(value)} (id {i}) (at 0 {mm(y or 0)} 0) {font})")
    corners = f"(start {mm(-_HALF_WIDTH)} {mm(top)}) (end {mm(_HALF_WIDTH)} {mm(bottom)})"
    body = f"(rectangle {corners} {_STROKE} (fill (type background)))"
    ground = _pin((0.0, bottom - _GRID), 90, "GND", len(design.layout.ports) + 1)
    items.append(f"(symbol {quoted(f'{name}_1_1')}\n      " + "\n      ".join([body, *_lines(design), ground]) + ")")
    symbol = "\n    ".join([f"(symbol {quoted(name)} (pin_names (offset 0.508)) (in_bom no) (on_board yes)", *items])
    return f"(kicad_symbol_lib (version 20211014) (generator synth_coupler)\n  {symbol})\n)\n".encode()


def _lines(design: BuiltDesign) -> Iterator[str]:
    """Draw each line with its two pins and, unless it crosses the main line, an arrow toward its coupled port."""
    for line in range(design.spec.lines):
        ends = {port: _pin_place(design.layout, port) for port in ends_of(design.layout, line)}
        yield _polyline(*((1.5 * _GRID * side, y) for side, y in ends.values()))
        for port, (side, y) in ends.items():
            if pad_number(design, port) != port.number:
                yield from _load(side, y)
                continue
            yield _pin((side * (_HALF_WIDTH + _GRID), y), 90 + 90 * side, _pin_name(design, port), port.number)
            if port.role == "coupled" and all(end_y == y for _, end_y in ends.values()):
                x, tip = side * _GRID, 0.85 * y
                yield _polyline((x, 0.0), (x, tip))
                yield _polyline((x - 0.6, 0.75 * tip), (x, tip), (x + 0.6, 0.75 * tip))


def _load(side: int, y: float) -> Iterator[str]:
    """Draw the part's own termination at one end of a line: a resistor, and a bar for ground."""
    start, stop, bar = (side * _GRID * steps for steps in (1.5, 3.0, 3.5))
    yield _polyline((start, y - 0.7), (stop, y - 0.7), (stop, y + 0.7), (start, y + 0.7), (start, y - 0.7))
    yield _polyline((stop, y), (bar, y))
    yield _polyline((bar, y - 1.0), (bar, y + 1.0))


def _pin_place(layout: Layout, port: Port) -> tuple[int, float]:
    """Return a pin's side, −1 for the left, and its height.

    Where the ports leave by only two sides of the coupler, those are the symbol's. Otherwise each line has a row.
    """
    if len({neighbour.angle for neighbour in layout.ports}) > 2:
        return -1 if port == ends_of(layout, port.line)[0] else 1, 2 * _GRID * (MAIN - port.line)
    left = ends_of(layout, MAIN)[0].angle
    same_side = sorted(
        (neighbour for neighbour in layout.ports if neighbour.angle == port.angle),
        key=lambda neighbour: (neighbour.x, -neighbour.y),
    )
    return -1 if port.angle == left else 1, 2 * _GRID * (MAIN - same_side.index(port))


def _pin_name(design: BuiltDesign, port: Port) -> str:
    if port.line == MAIN:
        return "IN" if port.role == "input" else "OUT"
    directions = design.spec.directions
    number = str(port.line // 2 + 1) if design.spec.lines == 3 else ""
    if port.role == "isolated":
        return f"ISO{number}"
    if "reflected" not in directions:
        return f"CPL{number}"
    wave = "REF" if port.reverse else "FWD"
    return wave + number if len(set(directions)) == 1 else wave


def _pin(point: Point, angle: int, name: str, number: int) -> str:
    place, font = f"(at {mm(point[0])} {mm(point[1])} {angle}) (length {_GRID})", _FONT.format("")
    return f'(pin passive line {place} (name "{name}" {font}) (number "{number}" {font}))'


def _polyline(*corners: Point) -> str:
    return f"(polyline (pts {' '.join(f'(xy {mm(x)} {mm(y)})' for x, y in corners)}) {_STROKE} (fill (type none)))"
