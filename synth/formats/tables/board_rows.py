"""What is to be ordered: the board, its parts, its extras, and which of their figures are unconfirmed."""

from collections.abc import Iterator

from synth.analysis.extras import extras_of
from synth.catalog.laminates import LAMINATES
from synth.core.messages import port_list
from synth.formats.tables import wording
from synth.spec.change import typed_value
from synth.spec.echo import stack_line
from synth.spec.spec import default_tolerances
from synth.synthesis.design import Design

_NO_CONNECTOR = {
    "edge": "none; the lines run to the board's edge",
    "via": "none; the lines end in bare vias",
    "top": "none; each port is a track on the top layer",
    "none": "none; the lines end inside the board",
}


def rows(design: Design) -> list[tuple[str, str]]:
    """List labels and values."""
    spec = design.spec
    size = f"{wording.board_size(spec, design.size)} {spec.units}"
    thickness = wording.with_unit(spec, spec.buildup.thickness, 2)
    unconfirmed = ", ".join(_unconfirmed(design))
    return [
        (
            "part" if spec.layout.has_top_ports else "board",
            f"{size}, {thickness} thick, {len(spec.buildup.copper)} layers, from {spec.fab.title}",
        ),
        ("stack", stack_line(spec)),
        ("connector", _parts(design)),
        *([("top tracks", track_sizes(design))] if spec.layout.has_top_ports else []),
        ("extras", "; ".join(extras_of(design)) or "none"),
        *([("unconfirmed", unconfirmed)] if unconfirmed else []),
    ]


def track_sizes(design: Design) -> str:
    """Give the width, the clearance and the mask of the tracks that leave a part on the top layer."""
    spec, ports = design.spec, dict[float, list[int]]()
    tracks = [(launch.port, launch.track) for launch in design.frame.board.launches if launch.track]
    for port, track in tracks:
        ports.setdefault(track.width, []).append(port)
    widths = " and ".join(
        f"{wording.with_unit(spec, width)} wide" + (f" at {port_list(numbers)}" if len(ports) > 1 else "")
        for width, numbers in ports.items()
    )
    gaps = " and ".join(dict.fromkeys(wording.with_unit(spec, track.gap) for _, track in tracks))
    mask = tracks[0][1].mask
    coat = f"under {wording.small_length(spec, mask.thickness)} of mask with er {mask.er:g}" if mask else "with no mask"
    return f"{widths}, {gaps} from the ground beside it, {coat}"


def _parts(design: Design) -> str:
    ports: dict[str, list[int]] = {}
    for launch in design.frame.board.launches:
        if part := launch.connector:
            name = part.name if part.kind in part.name else f"{part.name} ({part.kind})"
            ports.setdefault(name, []).append(launch.port)
    parts = [f"{name} at {port_list(numbers)}" if len(ports) > 1 else name for name, numbers in ports.items()]
    parts = parts or [_NO_CONNECTOR[design.spec.layout.launch]]
    if terminated := design.spec.layout.terminate:
        unsimulated = "" if design.prediction.circuit.ends else ", which are not simulated"
        parts.append(f"resistors on {port_list(sorted(terminated))}{unsimulated}")
    return "; ".join(parts)


def _unconfirmed(design: Design) -> Iterator[str]:
    """Name what the design rests on, and no maker's or fab's own document has confirmed."""
    spec, board = design.spec, design.frame.board
    usual = default_tolerances(spec).by_name
    if any(value and value == usual[name] for name, value in spec.tolerances.by_name.items()):
        yield "default tolerances"
    if spec.buildup.service:
        yield "some stack figures"
    else:
        laminates = (LAMINATES.get(layer.material or "") for layer in spec.stack.layers)
        names = dict.fromkeys(sheet.name for sheet in laminates if sheet and not sheet.confirmed and sheet.er > 1)
        if names:
            yield f"er and loss of {' and '.join(names)}"
    if any(launch.connector and not launch.connector.confirmed for launch in board.launches):
        yield "connector dimensions (check yours)"
    if spec.buildup.mask and not (
        typed_value(spec, "substrate.mask.thickness") and typed_value(spec, "substrate.mask.er")
    ):
        yield "solder mask"
    if any(launch.chip and not launch.chip.confirmed for launch in board.launches):
        yield "resistor parasitics"
    if board.tuning_vias and not spec.fab.oversize_confirmed:
        drills = sorted({round(via.drill, 4) for via in board.tuning_vias})
        sizes = " and ".join(wording.thickness(spec, drill) for drill in drills)
        yield f"drill oversize (ask for tuning vias drilled at {sizes})"
    if spec.require.power:
        yield "power limits"
