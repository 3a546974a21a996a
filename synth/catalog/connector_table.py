"""The connectors that a spec may name. Within a kind, the likeliest to match comes first.

A part for which no drawing was found has no maker and no number: it is bought by its dimensions.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from types import MappingProxyType

from synth.catalog.connector import Connector, Land, Place, Tab

_TOE = 0.38  # by which a land reaches beyond the body, as under the table's surface-mount SMAs


def pair(spacing: float) -> tuple[Place, ...]:
    """Return two places, one on each side of the line."""
    return (0.0, -spacing / 2), (0.0, spacing / 2)


def square(side: float) -> tuple[Place, ...]:
    """Return four places, two on each side of the line."""
    return tuple((x * side / 2, y * side / 2) for x in (-1, 1) for y in (-1, 1))


def corner_lands(body: Place, bore: float) -> tuple[Land, ...]:
    """Return a land under each corner of a body, reaching in as far as the bore."""
    inner = math.ceil(100 * bore / math.sqrt(8)) / 100
    along, across = (size / 2 + _TOE - inner for size in body)
    x, y = round(inner + along / 2, 6), round(inner + across / 2, 6)
    return tuple((i * x, j * y, round(along, 6), round(across, 6)) for i, j in square(2))


_SMA_PIN, _SMA_BORE, _SMA_TOP = 1.27, 4.1, 18e9
_N_BORE = 9.8  # of PTFE, in which the interface's 3.04 mm pin has 50 ohm
_LONG_PIN = 17.9  # a usual length for a flange jack with an extended dielectric

_BARS = (0.0, -2.38, 7.11, 2.35), (0.0, 2.38, 7.11, 2.35)  # the 132134-10's ground lands, less its bore

_KICAD = "KiCad 9's Connector_Coaxial library"
_OF_SMA = "The bore and the frequency are those of any SMA."
_TRIM = "Solder the pin, and trim it flush with the far face."
_SEAT = f"Cut the dielectric flush with the flange, and screw the flange flat on the board. {_TRIM}"

_SURFACE = Connector(
    "Amphenol 132134-10", "SMA", "surface", _SMA_PIN, _SMA_BORE, pad=1.73, body=(6.35, 6.35), standoff=1.02,
    lands=_BARS, top=_SMA_TOP, maker="Amphenol RF", number="132134-10",
    source=f"{_KICAD}: its footprint, and its 3D model for the pin and the standoff. {_OF_SMA}",
    assembly="Reflow it. The via in its centre pad draws solder, unless it is filled and capped.",
)  # fmt: skip
_THROUGH = Connector(
    "Amphenol 132134", "SMA", "through-hole", _SMA_PIN, _SMA_BORE, pad=2.05, body=(7.0, 7.0), hole=1.5, standoff=0.3,
    thickest=3.94, legs=square(5.08), leg_hole=1.7, top=_SMA_TOP, maker="Amphenol RF", number="132134",
    source=f"{_KICAD} for the footprint, and the script of KiCad's 3D models for the pin, the legs and the standoff. "
    f"{_OF_SMA}",
    assembly=f"Seat it on the board, and solder its legs. {_TRIM}",
)  # fmt: skip
_FLANGE = Connector(
    "SMA two-hole flange", "SMA", "flange", _SMA_PIN, _SMA_BORE, pad=1.8, body=(5.7, 15.9), hole=1.45,
    thickest=_LONG_PIN, screws=pair(12.2), screw_hole=2.6, top=_SMA_TOP, assembly=_SEAT,
    source="The flange is from Flexi RF's drawing, second hand. The long pin has no source.",
)  # fmt: skip
_N = replace(
    _FLANGE, name="N flange 1.27 mm pin", kind="N", body=(25.4, 25.4), screws=square(18.3), screw_hole=3.4, top=11e9,
    source="The flange is that of a UG-58A/U, second hand. The pin, the bore and the frequency have no source.",
)  # fmt: skip
_CLAMP = Connector(
    "Southwest 1092-03A-6", "2.92 mm", "edge", 0.508, 1.613, pad=0.45, body=(4.24, 12.7), thickest=2.8,
    screws=((2.79, -4.765), (2.79, 4.765)), screw_hole=2.06, lands=((2.12, -4.0, 4.24, 4.7), (2.12, 4.0, 4.24, 4.7)),
    tab=Tab(0.254, 0.76, 0.2, 1.0), top=40e9, maker="Southwest Microwave", number="1092-03A-6",
    source="The block, the holes, the pad, the frequency and the diameter of the pin's end are second hand, from a "
    "board that cites the maker's drawing 91Y60926. That end's length, the pin, the bore and the thickest board have "
    "no source.",
    assembly="Push it hard against the board's edge, with its pin in the middle of the pad, and clamp it with its own "
    "screws. The ground of both faces must touch its body.",
)  # fmt: skip

_PARTS = (
    _SURFACE,
    replace(
        _SURFACE, name="Wurth 60312102114405", maker="Wurth Elektronik", number="60312102114405",
        lands=corner_lands(_SURFACE.body, _SMA_BORE),
        source=f"{_KICAD}, for the footprint. The pin and the standoff are taken to be the 132134-10's. {_OF_SMA}",
    ),
    replace(
        _THROUGH, name="Amphenol 132291", number="132291", standoff=0.5,
        source=f"{_KICAD}: its footprint, and its 3D model for the pin, the legs and the standoff. {_OF_SMA}",
    ),
    _THROUGH,
    replace(_THROUGH, name="Amphenol 901-144", number="901-144", body=(6.35, 6.35)),
    _FLANGE,
    replace(
        _FLANGE, name="SMA four-hole flange", body=(12.7, 12.7), screws=square(8.64),
        source="The flange is Huber+Suhner's, second hand. The long pin has no source.",
    ),
    _N,
    # Its bore is too wide for the 11 GHz of the interface.
    replace(_N, name="N flange 3.04 mm pin", pin=3.04, bore=_N_BORE, hole=3.2, pad=3.55, top=10e9, max_power=1e3),
    replace(_N, name="N flange 75 ohm", impedance=75.0, pin=1.65, bore=_N_BORE, hole=1.8, pad=2.15, top=3e9),
    Connector(
        "Hirose HK-R-SR2-1", "2.92 mm", "flange", 0.65, 1.5, pad=0.7, body=(5.8, 10.0), screws=pair(7.16),
        screw_hole=1.6, top=40e9, maker="Hirose", number="HK-R-SR2-1",
        source="The footprint and the model in dlharmon/pyopenems, for the screws, the outline and the bore. The pin "
        "is that of 50 ohm in air, and the frequency is that of any 2.92 mm connector.",
        assembly="Screw it flat on the board, with no solder. Its pin presses on the pad, so have that via filled and "
        "capped.",
    ),
    # Its bore is of PTFE, and too wide for the 7.5 GHz of the interface.
    replace(
        _FLANGE, name="7/16 flange 5 mm pin", kind="7/16", pin=5.0, bore=16.3, hole=5.15, pad=5.5, body=(32.0, 32.0),
        screws=square(24.7), screw_hole=3.6, top=6e9, max_power=3e3, max_voltage=500.0,
        source="The power and the voltage are Amphenol's for its 7/16 series, second hand. The flange, the pin, the "
        "bore and the frequency have no source.",
    ),
    Connector(
        "Amphenol 132289", "SMA", "edge", _SMA_PIN, _SMA_BORE, pad=1.5, body=(4.45, 10.16), thinnest=1.4, thickest=1.6,
        lands=((2.75, -4.25, 5.5, 1.6), (2.75, 4.25, 5.5, 1.6)), tab=Tab(0.76, 1.65, 0.3, 5.5), top=_SMA_TOP,
        maker="Amphenol RF", number="132289",
        source="KiCad's footprint for the body, and its 3D model for the pin's end. The lands are the maker's, second "
        f"hand, and so is the board of 1.57 mm that it is made for. {_OF_SMA}",
        assembly="Push it hard against the board's edge. Solder its pin sparingly, and its legs, and run a fillet from "
        "its body to the ground of both faces.",
    ),
    replace(
        _CLAMP, name="Southwest 292-04A-5", kind="SMA", number="292-04A-5", top=_SMA_TOP, thickest=7.6,
        source="Only its number and its kind were read, second hand. It is taken to have the 1092-03A-6's pin and "
        "pattern. The thickest board has no source.",
    ),
    _CLAMP,
)  # fmt: skip
CONNECTORS: Mapping[str, Connector] = MappingProxyType({part.name: part for part in _PARTS})
KINDS = tuple(dict.fromkeys(part.kind for part in _PARTS))
