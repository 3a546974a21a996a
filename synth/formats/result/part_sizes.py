"""The sizes of its parts that a result stores. They fix its copper and holes, whatever the tables say later."""

from typing import Annotated

from msgspec import Meta, Struct

_LARGEST = 1e3  # mm; the bounds also refuse NaN
Size = Annotated[float, Meta(gt=0, lt=_LARGEST)]
SizeOrZero = Annotated[float, Meta(ge=0, lt=_LARGEST)]
_Offset = Annotated[float, Meta(gt=-_LARGEST, lt=_LARGEST)]


class ConnectorSizes(Struct):
    """The fields of a `Connector` that are drawn."""

    pin: Size
    bore: Size
    pad: Size
    hole: SizeOrZero
    standoff: SizeOrZero
    body: tuple[Size, Size]
    legs: tuple[tuple[_Offset, _Offset], ...]
    leg_hole: SizeOrZero
    screws: tuple[tuple[_Offset, _Offset], ...]
    screw_hole: SizeOrZero
    lands: tuple[tuple[_Offset, _Offset, Size, Size], ...]
    tab: tuple[Size, Size, Size, Size] | None = None

    def __post_init__(self) -> None:
        if self.bore <= self.pin:
            raise ValueError("should have a bore that is larger than its pin")


class ChipSizes(Struct):
    """The fields of a `Chip` that are drawn."""

    land_length: Size
    land_width: Size
    gap: Size


class MaskSizes(Struct):
    """The fields of a `Mask`."""

    thickness: Size
    er: Annotated[float, Meta(ge=1, lt=_LARGEST)]
    loss_tangent: SizeOrZero


class TrackSizes(Struct):
    """The fields of a `Track`."""

    width: Size
    gap: Size
    fence: Size
    wall: Size
    length: Size
    mask: MaskSizes | None = None

    def __post_init__(self) -> None:
        if min(self.fence, self.wall) <= self.width / 2 + self.gap:
            raise ValueError("should have its vias outside its gaps")


class PinPadSizes(Struct):
    """The fields of a `PinPad`."""

    width: Size
    opening: Size
    start: Size
    end: Size

    def __post_init__(self) -> None:
        if self.opening <= self.width or self.end <= self.start:
            raise ValueError("should be a pad within its opening")
