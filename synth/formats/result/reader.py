"""The stored JSON result, as typed and checked values. Only the keys that loading needs are declared.

A key with a default is one that an earlier release did not write, or that may be null.
"""

import json
import os
import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Struct

from synth.core.errors import SpecError
from synth.formats.result.part_sizes import ChipSizes, ConnectorSizes, PinPadSizes, Size, TrackSizes
from synth.formats.result.writer import FORMAT
from synth.geometry.dimension_faults import faults
from synth.geometry.dimension_table import Dimensions, parse
from synth.spec.spec import ModelName

ResultSource = str | os.PathLike[str] | Mapping[str, Any]
Number = Annotated[float, msgspec.Meta(gt=-1e300, lt=1e300)]  # the bounds also refuse NaN
DimensionTable = dict[str, Any]  # checked apart, since msgspec does not say at which key of a mapping it failed

_MAX_BYTES = 16 * 1024 * 1024  # ten times the result of a board with the most vias
_LONGEST = 1e6  # mm, of any dimension


class _Target(Struct):
    coupling_db: Number


class _Section(Struct):
    length: Number
    widths: tuple[Number, ...]
    gaps: tuple[Number, ...]


class _Feed(Struct):
    width: Number


class _Port(Struct):
    role: str
    x: Number
    y: Number
    width: Number
    impedance: Number


class _Via(Struct):
    x: Number
    y: Number
    drill: Number


class StoredLaunch(Struct):
    """The launch of a connector, or of a track on the top layer."""

    port: int
    drill: Size
    pad: Size
    connector: str = ""


class _Termination(Struct):
    port: int
    size: str


class _Layer(Struct):
    material: str
    thickness: Number
    er: Number


class _Ply(Struct):
    kind: str
    thickness: Number
    er: Number = 0.0  # copper has none
    loss_tangent: Number = 0.0


class StoredStack(Struct):
    """The stack as it was ordered. Layers run from the bottom up, and plies from the top down."""

    layers: list[_Layer]
    plies: list[_Ply]
    signals: tuple[Number, ...]
    copper: Number
    signal_layers: list[str]
    planes: list[str]


class _Coupling(Struct):
    port: int
    isolated_port: int
    centre_db: Number
    min_db: Number
    max_db: Number
    directivity_db: Number
    phase_degrees: Number
    balance_db: Number | None = None
    quadrature_degrees: Number | None = None


class _Performance(Struct):
    couplings: tuple[_Coupling, ...]
    return_loss_db: tuple[Number, ...]
    insertion_loss_db: Number
    dissipation_db: Number


class _Prediction(Struct):
    unmet: list[str]
    untuned: _Performance | None = None


class _CentredFrom(Struct):
    dimensions: DimensionTable


class _Tolerance(Struct):
    uncentred_yield: Number | None = None
    centred_from: _CentredFrom | None = None


class _Measured(Struct):
    warnings: list[str]


class StoredCandidate(Struct):
    """One stack of the ranking. A refused stack has no yield and no size."""

    material: str
    ground_spacing: Number
    stackup: str
    designed: bool
    yield_: Number | None = msgspec.field(name="yield", default=None)
    size: tuple[Number, Number] | None = None
    refusal: str | None = None


class StoredSpec(Struct):
    """The spec's text, with the stack-up of each KiCad board that it names."""

    text: str
    units: Literal["mm", "mil"]
    stackups: dict[str, str]


class _BareVia(Struct):
    port: int
    drill: Number
    pad: Number
    antipad: Number
    ring: Number


class _Connector(Struct):
    ports: list[int]
    sizes: ConnectorSizes


class _Track(Struct):
    port: int
    track: TrackSizes
    pin_pad: PinPadSizes | None


class StoredChip(Struct):
    """A line's resistors."""

    name: str
    sizes: ChipSizes


class StoredDrawing(Struct):
    """The values that fix the copper and the holes, besides the dimensions."""

    ground_spacing: Number
    er: Number
    resistors: list[StoredChip | str]  # a name alone stands for the first lands that it had
    bare_vias: list[_BareVia]
    connectors: tuple[_Connector, ...] = ()
    drill: Size | None = None  # of the ground vias
    tracks: tuple[_Track, ...] = ()


class StoredResult(Struct):
    """A result of any release. The reader adds the first two fields, and the rest are the file's keys."""

    file: str
    measured_json: str | None  # the whole of `measured`, to be written again as it is
    model: ModelName
    band: tuple[Number, Number]
    targets: list[_Target]
    dimensions: DimensionTable
    sections: list[_Section]
    feed: _Feed
    ports: list[_Port]
    vias: list[_Via]
    performance: _Prediction
    tolerance: _Tolerance
    warnings: list[str]
    cohn_dimensions: DimensionTable | None = None
    launches: tuple[StoredLaunch, ...] = ()
    terminations: tuple[_Termination, ...] = ()
    stack: StoredStack | None = None
    measured: _Measured | None = None
    candidates: tuple[StoredCandidate, ...] = ()
    notes: tuple[str, ...] = ()
    spec: StoredSpec | None = None
    drawing: StoredDrawing | None = None


def read_result(source: ResultSource) -> StoredResult:
    """Decode a result. Raise SpecError for a file that is no result, is damaged, or is of a later format."""
    return decode_result(*_read_bytes(source))


def decode_result(data: bytes, file: str) -> StoredResult:
    """Decode a result's bytes. `file` is its name in messages."""
    document = _as_json(data, file)
    measured_json = json.dumps(document["measured"]) if document.get("measured") else None
    try:
        stored = msgspec.convert(document | {"file": file, "measured_json": measured_json}, StoredResult)
    except (msgspec.ValidationError, UnicodeError) as error:
        raise damaged(file, *_key_and_cause(str(error))) from None
    _check_dimensions(file, "dimensions", stored.dimensions)
    if stored.cohn_dimensions is not None:
        _check_dimensions(file, "cohn_dimensions", stored.cohn_dimensions)
    if stored.tolerance.centred_from:
        _check_dimensions(file, "tolerance.centred_from.dimensions", stored.tolerance.centred_from.dimensions)
    return stored


def damaged(file: str, key: str, cause: str) -> SpecError:
    """Return the error for a key whose value no release can have written."""
    return SpecError(f"{file}: {key}: {cause}. The file was edited or damaged since it was written.")


def as_dimensions(table: DimensionTable) -> Dimensions:
    """Convert a stored table to dimensions, in its own order."""
    return Dimensions(tuple((name, float(mm)) for name, mm in table.items()))


def _read_bytes(source: ResultSource) -> tuple[bytes, str]:
    """Return a result's bytes and its name."""
    if not isinstance(source, str | os.PathLike | Mapping):
        raise SpecError(f"a result is a file's path or a mapping, and this is of type {type(source).__name__}")
    file = "<result>" if isinstance(source, Mapping) else os.fspath(source)
    try:
        if isinstance(source, Mapping):
            data = json.dumps(dict(source)).encode()
        else:
            with open(file, "rb") as stream:
                data = stream.read(_MAX_BYTES + 1)
    except (OSError, ValueError, TypeError) as error:
        raise SpecError(f"{file}: cannot be read: {getattr(error, 'strerror', None) or error}") from None
    return data, file


def _as_json(data: bytes, file: str) -> dict[str, Any]:
    """Parse a result. msgspec's parser would stop at a NaN without naming its key."""
    no_result = f"{file}: is not a result that `-o FILE.json` wrote"
    if len(data) > _MAX_BYTES:
        raise SpecError(f"{no_result}: it is larger than {_MAX_BYTES >> 20} MiB.")
    try:
        document = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise SpecError(f"{no_result}, or it is cut short: {error}. A spec is read by `load_spec`.") from None
    if not isinstance(document, dict) or "format" not in document:
        raise SpecError(f"{no_result}, since it has no `format`. A spec is read by `load_spec`.")
    if document["format"] != FORMAT:
        raise SpecError(f"{file}: format: is {document['format']!r:.20}, and this version reads {FORMAT}. Update it.")
    return document


def _key_and_cause(message: str) -> tuple[str, str]:
    """Reword one of msgspec's messages, such as "Expected `float`, got `str` - at `$.ports[0].x`"."""
    cause, _, path = message.partition(" - at `$.")
    key = path.rstrip("`")
    if missing := re.fullmatch(r"Object missing required field `(\w+)`", cause):
        return f"{key}.{missing[1]}".lstrip("."), "is missing"
    if cause.startswith(("Expected `float", "Number out of range")):
        return key, "should be a number"
    return key or "a key or a value", cause[0].lower() + cause[1:100]


def _check_dimensions(file: str, key: str, table: DimensionTable) -> None:
    for name, mm in table.items():
        if type(mm) not in (int, float) or not abs(mm) < 1e300:
            raise damaged(file, f"{key}.{name}", "should be a number")
        if not parse(name) or abs(mm) > _LONGEST:
            raise damaged(file, f"{key}.{name}", "is not a dimension that a coupler can have")
    for name, cause in faults(as_dimensions(table).parsed, gap_may_be_zero=True, crossed=True):
        raise damaged(file, f"{key}.{name}", cause)
