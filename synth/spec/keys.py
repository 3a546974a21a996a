"""Every key of a spec, with its kind and range. The reader and the JSON Schema both follow this table.

A range holds whatever could be meant, buildable or not: what cannot be built is refused later, with the way out.
A key under `layout`, `rules`, `require` or `tolerances` fills the field of the same name.
"""

import math
import re
from typing import get_args

from synth.catalog.connector import Mount
from synth.catalog.fabs import FABS
from synth.core import limits
from synth.core.units import (
    DECIBELS,
    FREQUENCY,
    IMPEDANCE,
    LENGTH,
    NUMBER,
    SHARE,
    TEMPERATURE,
    VOLTAGE,
)
from synth.geometry.dimensions import MAX_SECTIONS
from synth.geometry.options import BendName
from synth.spec.board_fields import ByPly, LengthOrShare
from synth.spec.candidates import Listed
from synth.spec.connector_fields import ConnectorTolerance, OneConnector, PortConnectors, StandingWaveRatio
from synth.spec.custom_connector import MOST_ER
from synth.spec.directions import Directions
from synth.spec.fields import Choice, Count, DutyCycle, Field, Flag, Number, Schema, Text, Watts
from synth.spec.groups import Group, Lengths
from synth.spec.keep import Kept
from synth.spec.list_fields import Several, Sides, Span
from synth.spec.spec import Cooling, Geometry, ModelName, Profile
from synth.spec.substrate_keys import SUBSTRATE

_DEFAULT = re.compile(r" ?Default: (.*?)\.(?= |$)")


def _length(about: str, high: float, most_unitless: float, low: float = 1e-3) -> Number:
    return Number(about, LENGTH, low, high, unitless=(0, most_unitless), likely_units="mil um")


def _spread(about: str) -> Number:
    return Number(about, LENGTH, 0, 5, unitless=(0, 0.4), likely_units="um mil", either_way=True)


def _frequency(about: str, low: float = 1.0) -> Number:
    return Number(about, FREQUENCY, low, 1e12, unitless=(1e5, math.inf), likely_units="GHz")


def _impedance(about: str) -> Number:
    return Number(about, IMPEDANCE, 1, 1000)


def _holes(about: str, count: int) -> Group:
    keys = {
        "spacing": _length("The distance between the centres of two neighbours.", 200, 60),
        "hole": _length("The finished diameter of their holes in the board.", 20, 8),
        "count": Count(f"2, one each side of the line, or 4, on a square. Default: {count}.", 2, 4),
    }
    return Group(about, keys, ("spacing", "hole"), {"pitch": "spacing", "drill": "hole", "diameter": "hole"})


_CUSTOM_CONNECTOR = Group(
    "Your own connector, by its dimensions at the board's face. Round things are given by their diameters.",
    {
        "pin": _length("The centre pin's diameter.", 20, 8, low=0.1),
        "bore": _length("The diameter of the dielectric round the pin.", 60, 25, low=0.2),
        "impedance": _impedance("The connector's impedance. Default: what `er` gives, or else 50 ohm."),
        "er": Number("The dielectric's permittivity. Default: what `impedance` needs.", NUMBER, 1, MOST_ER),
        "mount": Choice(
            "How it is fixed. Default: `through-hole` with legs, else `flange`.", get_args(Mount),
            {**dict.fromkeys(("surfacemount", "smd", "smt"), "surface"), "tht": "through-hole"},
        ),
        "hole": _length("The pin's finished hole, or 0 if it ends on its pad. Default: to suit the pin.", 25, 9, low=0),
        "pad": _length("The smallest pad on the top face. Default: to suit the pin.", 30, 12),
        "body": Several("Its side, or its size along the line and across it. Default: to fit.", _length("", 200, 60)),
        "standoff": _length("The air between the dielectric and the board. Default: 0.", 10, 4, low=0),
        "pin_length": _length("How far the pin or the legs reach into the board, whichever is less.", 200, 40, low=0.1),
        "legs": _holes("Legs that are soldered into plated holes.", 4),
        "screws": _holes("Screws that pass through unplated holes.", 2),
        "max_frequency": _frequency("Its highest frequency. Default: the cutoff of the bore's first higher mode."),
        "max_power": Watts("Its average rating at 1 GHz and 25 °C. Default: 300 W × pin / 1.27 mm."),
        "max_voltage": Number("Its RMS rating. Default: 335 V × (bore − pin) / 2.83 mm.", VOLTAGE, 1, 1e5),
        "name": Text("Its name in the parts list."),
        "kind": Text("Its interface, such as TNC, for the parts list."),
    },
    ("pin", "bore"),
    {
        **dict.fromkeys(("dielectric", "ptfe", "insulator"), "bore"),
        **dict.fromkeys(("length", "leglength", "thickness", "thickest"), "pin_length"),
        **dict.fromkeys(("frequency", "fmax", "top"), "max_frequency"),
        **{"z0": "impedance", "dk": "er", "drill": "hole", "type": "kind", "part": "name", "flange": "body"},
    },
)  # fmt: skip
_SWEEP = Group(
    "The Touchstone file's frequencies.",
    {
        "from": _frequency("The first frequency, which may be 0 Hz. Default: half the band's lower edge.", low=0.0),
        "to": _frequency("The last frequency. Default: 1.5 times the band's upper edge."),
        "points": Count("The number of evenly spaced frequencies. Default: 201.", 2, limits.MAX_POINTS),
    },
    hints={"start": "from", "stop": "to", "end": "to"},
)
_LAYOUT = Group(
    "The bends, the feeds and the board round them.",
    {
        "bend": Choice(
            "The shape of the bends. Default: `mitre`.",
            get_args(BendName),
            dict.fromkeys(("miter", "mitred", "mitered"), "mitre"),
        ),
        "bend_radius": _length("The radius of an arc's centre line.", 1000, 100),
        "feed_length": _length("The length of the straight line before each port.", 2000, 200),
        "port_pitch": _length("The least distance between ports. Default: room for the connectors.", 2000, 200, low=0),
        "vias": Flag("Whether the tuner may add vias at the bends. Default: true."),
        "fence": Flag("Whether there is a via fence. Default: true."),
        "fence_pitch": _length("The distance between the fence's vias, up to λ/8. Default: λ/20.", 1000, 35),
        "launch": Choice(
            "Where the connectors stand: `via` on the top face, or `edge`. For a part of your own board, `top` brings "
            "each port to a track on the top layer. Default: `via`, or `none` with `cohn` and `field`.",
            ("edge", "via", "top", "none"),
        ),
        "track_clearance": _length(
            "With `launch: top`, the gap from each track to the ground beside it. Default: usually 0.2 mm.",
            1,
            1,
            low=0.05,
        ),
        "launch_drill": _length("The diameter of a launch's signal hole.", 50, 7),
        "launch_pad": _length("The diameter of its top pad.", 50, 12),
        "launch_antipad": _length("The diameter of its opening in the top plane.", 100, 25),
        "launch_ring": _length("The diameter of its circle of ground vias.", 100, 35),
        "holes": Flag("Whether there are mounting holes. Default: true."),
        "hole_diameter": _length("The diameter of the mounting holes.", 50, 12),
        "coupon": Flag("Whether there is a coupon, with calibration standards. Default: false."),
        "terminate": Several(
            "The isolated ports that end in resistors, such as [4].", Number("", NUMBER, 1, 6), min_count=0
        ),
        "etch_allowance": Number(
            "Added to every line's whole width, in the Gerber files only. Default: 0.",
            LENGTH,
            0,
            1,
            unitless=(0, 0.4),
            likely_units="um mil",
        ),
        "stagger": _length(
            "How much longer the main line's way to its connectors is than a coupled line's. Default: usually −λ/4.",
            2000,
            200,
            low=-2000,
        ),
    },
)
_RULES = Group(
    "The fab's limits. A named `fab` sets other defaults.",
    {
        "min_width": _length("The narrowest line. Default: 0.1 mm.", 100, 2.5, low=0),
        "min_gap": _length("The narrowest gap. Default: 0.1 mm.", 100, 2.5, low=0),
        "min_drill": _length("The tuning vias' drill, and the smallest. Default: 0.4 mm, or the fab's.", 100, 5),
        "via_clearance": _length(
            "The least distance from a hole's wall to signal copper or another hole. Default: 0.2 mm.", 100, 3.5, low=0
        ),
        "max_aspect": Number("The largest ratio of a hole's depth to its drill. Default: 10.", NUMBER, 0.1, 10_000),
        "edge_clearance": _length(
            "The least distance from copper to the board's edge. Default: 0.3 mm.", 2, 2, low=0.1
        ),
    },
)
_REQUIRE = Group(
    "What the nominal board must do over the whole band. A miss gives exit status 3.",
    {
        "coupling_tolerance": Number(
            "How far the coupling may be from its target, either way.", DECIBELS, 0, 100, either_way=True, bound="most"
        ),
        "directivity": Number("The least directivity.", DECIBELS, 0, 1000, unsigned=True, bound="least"),
        "return_loss": Number("The least return loss, at any port.", DECIBELS, 0, 1000, unsigned=True, bound="least"),
        "insertion_loss": Number(
            "The most that the main line may lose, coupled power included.",
            DECIBELS,
            1e-4,
            100,
            unsigned=True,
            bound="most",
        ),
        "yield": Number(
            "The share of real boards that must meet these, in percent.", SHARE, 0.01, 1, unitless=(0, 0), bound="least"
        ),
        "power": Watts("The least power rating, at the input and while it is on, in W, kW or dBm.", bound="least"),
    },
)
_TOLERANCES = Group(
    "The largest errors of a real board, in either direction.",
    {
        "etch": _spread("On every line's whole width. Default: 25 µm, or the fab's."),
        "er": ByPly(
            "On each material's εr, not in percent; or one for each ply, upward. Default: the material's.",
            Number("", NUMBER, 0, 0.9, either_way=True),
        ),
        "thickness": ByPly(
            "On each ply, in percent; or one for each, upward. Default: the material's or the fab's.",
            Number("", SHARE, 0, 0.5, unitless=(0, 0), either_way=True),
        ),
        "registration": _spread("Of the copper against all holes, and of one level against the other. Default: 50 µm."),
        "drill_position": _spread("Of each tuning via, on top of `registration`. Default: 50 µm, or the fab's."),
        "drill_size": _spread("On the diameter of all tuning vias together. Default: 25 µm."),
        "copper": LengthOrShare(
            "On the copper's thickness, as a length or a percentage. Default: 10 %.",
            LENGTH, 0, 5, unitless=(0, 0.1), likely_units="um", either_way=True,
        ),
        "connector": ConnectorTolerance(
            "On the connectors' reflection, as 0.01 or 40 dB: the part that they share, or [shared, each one's own]. "
            "Default: [0.01, 0.003]."
        ),
        "others": Choice(
            "Unlisted tolerances keep their defaults (`usual`) or are zero (`exact`). Default: `usual`.",
            ("usual", "exact"),
        ),
        "boards": Count("The number of boards simulated for the yield. Default: 10000.", 1, limits.MAX_BOARDS),
    },
)  # fmt: skip
SPEC = Group(
    "A stripline directional coupler.",
    {
        "name": Text("A label for the drawings and files. Default: `coupler`."),
        "band": Span("Two edges, such as [1.7 GHz, 2.0 GHz], or one frequency.", _frequency("", 1e5)),
        "impedance": _impedance("The ports' impedance. Default: 50 ohm."),
        "coupling": Several(
            "One value, such as 20 dB, or two for a dual coupler.",
            Number("", DECIBELS, 1e-3, 300, unitless=(1, math.inf), unsigned=True),
        ),
        "direction": Directions("The wave that each coupling reads: `forward` or `reflected`. Default: `forward`."),
        "connector": PortConnectors(
            "A kind (SMA, N, 7/16, 2.92 mm), a part, or your own by its dimensions; or one per port: "
            "{2: N, others: SMA}; or `none`. Default: SMA wherever it suits.",
            OneConnector("", _CUSTOM_CONNECTOR),
        ),
        "substrate": SUBSTRATE,
        "fab": Choice(
            "Who makes the board. It sets the rules, tolerances and hole sizes. Default: the service's, or `generic`.",
            tuple(FABS), {"jlc": "jlcpcb", "osh": "oshpark"},
        ),
        "model": Choice(
            "`planar` designs a board; `cohn` and `field` compare. Default: `planar`.", get_args(ModelName)
        ),
        "geometry": Choice(
            "Lines side by side (`edge`), or one above the other (`broadside`). Default: `edge`.",
            get_args(Geometry), {"edgecoupled": "edge"},
        ),
        "profile": Choice(
            "Quarter-wave sections (`stepped`), or one smooth `taper`. Default: a taper over more than 4:1, or with "
            "`ripple` the shorter one.",
            get_args(Profile), {"tapered": "taper", "steps": "stepped"},
        ),
        "sections": Count("An odd number of quarter-wave sections. Default: 1.", 1, MAX_SECTIONS),
        "ripple": Number(
            "In place of `sections`: use the shortest coupler that holds the coupling within ± this.",
            DECIBELS, 1e-6, 20, either_way=True,
        ),
        "length": _length("The length of the coupled section. Default: a quarter wave.", 1e5, 1000, 0.1),
        "size": Sides("The most that the board may measure, such as [50 mm, 50 mm].", _length("", 1e5, 1000, 1), 2),
        "crossover": Flag("Whether broadside lines cross, to put both outputs on one side. Default: false."),
        "coupled_impedance": Several(
            "The coupled lines' impedance: one value, or one for each line. Default: `impedance`.", _impedance("")
        ),
        "dimensions": Lengths("Copper to analyse as it is, without tuning.", Number("", LENGTH, -1e6, 1e6)),
        "keep": Kept(
            "Dimensions to hold while the rest are designed: {W2: 0.7 mm, P: 17 mm}, or beside `dimensions` their "
            "names, [W2, P].",
            Number("", LENGTH, -1e4, 1e4),
        ),
        "sweep": _SWEEP,
        "layout": _LAYOUT,
        "rules": _RULES,
        "require": _REQUIRE,
        "tolerances": _TOLERANCES,
        "temperature": Span("The working range, in °C. Default: [-40, 85].", Number("", TEMPERATURE, -273, 400), 2),
        "load_swr": StandingWaveRatio(
            "The worst load that the power rating allows for, or `any`. Default: 2, or `any` with a `reflected` port.",
            NUMBER, 1, 1000, bound="most",
            words=dict.fromkeys(("any", "inf", ".inf", "infinite", "infinity", "∞"), math.inf),
        ),
        "duty": DutyCycle(
            "The share of time for which the power is on, in percent. Default: 100 %.", SHARE, 1e-6, 1, unitless=(0, 0),
            words=dict.fromkeys(("cw", "continuous"), 1.0),
        ),
        "cooling": Choice(
            "Still `air` at the top of `temperature`, or a `sink` that holds both planes there. Default: `air`.",
            get_args(Cooling),
            {
                **dict.fromkeys(("stillair", "freeair", "convection", "naturalconvection", "none"), "air"),
                **dict.fromkeys(("heatsink", "coldplate"), "sink"),
            },
        ),
        "units": Choice(
            "The unit of the printed tables and drawings. Default: `mm`.", ("mm", "mil"), {"mils": "mil", "thou": "mil"}
        ),
        "$schema": Text("Where an editor finds the schema. The program ignores it."),
    },
    ("band", "substrate"),
    {
        **dict.fromkeys(("f", "f0", "freq", "frequency", "frequencies", "bandwidth"), "band"),
        **dict.fromkeys(("z", "z0", "zo"), "impedance"),
        **dict.fromkeys(("stack", "laminate", "board"), "substrate"),
        **{"title": "name", "requirements": "require", "dutycycle": "duty"},
        **dict.fromkeys(("hold", "fix", "fixed", "lock", "freeze", "kept"), "keep"),
        **dict.fromkeys(("swr", "vswr", "loadvswr"), "load_swr"),
    },
)  # fmt: skip


def meaning_and_default(description: str) -> tuple[str, str]:
    """Part a key's description from the default that it states, if it states one."""
    default = _DEFAULT.search(description)
    return _DEFAULT.sub("", description), default[1] if default else ""


def units_of(key: str) -> str:
    """Name the units that a dotted key takes, or none if it is no quantity with a unit."""
    field: Field = SPEC
    for name in key.split("."):
        assert isinstance(field, Group)
        field = field.keys[name]
    if isinstance(field, Listed):
        field = field.field
    if isinstance(field, Several | ByPly):
        field = field.number
    return field.kind.hint if isinstance(field, Number) and field.kind is not NUMBER else ""


def json_schema() -> Schema:
    """Return a spec's JSON Schema, for editors. It describes the clean spelling, and the reader takes more."""
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "synth-coupler spec",
        "description": SPEC.about,
        **SPEC.schema(),
        "anyOf": [{"required": ["coupling"]}, {"required": ["dimensions"]}],
    }
