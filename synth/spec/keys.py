"""Internal. Every key of a spec, with its kind and range. The reader and the JSON Schema both follow this table.

A range holds whatever could be meant, buildable or not: what cannot be built is refused later, with the way out.
A key under `layout`, `rules`, `require` or `tolerances` fills the field of the same name.
"""

import math
from dataclasses import replace
from typing import get_args

from synth.coupler.dimensions import MAX_SECTIONS
from synth.hardware.connector import Mount
from synth.spec import limits
from synth.spec.board_fields import Bond, CopperLayers, LengthOrShare, Stackup, Substrate
from synth.spec.candidates import Listed
from synth.spec.connector_fields import ConnectorTolerance, OneConnector, PortConnectors
from synth.spec.directions import Directions
from synth.spec.fabs import FABS
from synth.spec.fields import Choice, Count, Field, Flag, Material, Number, Schema, Several, Sides, Span, Text
from synth.spec.groups import Group, Layers, Lengths
from synth.spec.model import BendName, Geometry, ModelName
from synth.spec.own_part import MOST_ER
from synth.spec.units import (
    CONDUCTIVITY,
    DECIBELS,
    FOIL,
    FREQUENCY,
    IMPEDANCE,
    LENGTH,
    NUMBER,
    SHARE,
    TEMPERATURE,
    VOLTAGE,
)
from synth.spec.watts import Watts


def _length(about: str, high: float, bare: float, low: float = 1e-3) -> Number:
    return Number(about, LENGTH, low, high, bare=(0, bare), likely="mil um")


def _spread(about: str) -> Number:
    return Number(about, LENGTH, 0, 5, bare=(0, 0.4), likely="um mil", either_way=True)


def _frequency(about: str, low: float = 1.0) -> Number:
    return Number(about, FREQUENCY, low, 1e12, bare=(1e5, math.inf), likely="GHz")


def _impedance(about: str) -> Number:
    return Number(about, IMPEDANCE, 1, 1000)


def _holes(about: str, count: int) -> Group:
    keys = {
        "spacing": _length("Between the centres of two neighbours.", 200, 60),
        "hole": _length("The finished diameter of their holes in the board.", 20, 8),
        "count": Count(f"2, one each side of the line, or 4, on a square. Default: {count}.", 2, 4),
    }
    return Group(about, keys, ("spacing", "hole"), {"pitch": "spacing", "drill": "hole", "diameter": "hole"})


_DIELECTRIC: dict[str, Field] = {
    "material": Material("A laminate's name, such as RT/duroid 5880."),
    "er": Number("Relative permittivity through the board. It overrides the material's.", NUMBER, 1, 200),
    "er_in_plane": Number("Relative permittivity along the board. Default: er.", NUMBER, 1, 200),
    "loss_tangent": Number("It overrides the material's. Default without a material: 0.", NUMBER, 0, 0.5),
}
_DIELECTRIC_HINTS = {
    **dict.fromkeys(("dk", "εr", "epsr", "epsilon", "permittivity", "dielectricconstant"), "er"),
    **dict.fromkeys(("df", "tand", "tanδ", "tandelta", "dissipationfactor"), "loss_tangent"),
    "laminate": "material",
}
_THICKNESS = Number("The layer's thickness.", LENGTH, 1e-5, 200, bare=(1e-3, 15), likely="um mil")
_LAYER = Group(
    "One dielectric.",
    {**_DIELECTRIC, "thickness": _THICKNESS, "bond": Flag("This layer is the bond. Default: judged by its material.")},
    ("thickness",),
    _DIELECTRIC_HINTS,
)
_ROW = Group(
    "One layer of a fab's table: copper, a core or a prepreg, with its thickness.",
    {
        "copper": Number("The foil's thickness.", FOIL, 0, 20, bare=(0, 0.21), likely="um oz"),
        "core": replace(_THICKNESS, bare=(1e-3, 3.5)),
        "prepreg": replace(_THICKNESS, bare=(1e-3, 1)),
        "name": Text("The fab's name for a material that is given by its `er`. It goes on the drawing."),
        **_DIELECTRIC,
    },
    hints={**_DIELECTRIC_HINTS, "bond": "prepreg", "foil": "copper"},
)
_SUBSTRATE = Substrate(
    "A laminate or a pooled service, such as RO4350B; or keys, such as {material: RO4350B, ground_spacing: 1.524 mm}.",
    {
        **_DIELECTRIC,
        "material": Listed.of(_DIELECTRIC["material"], "Or a list to choose from."),
        "ground_spacing": Listed.of(
            Number(
                "The two cores together. Default: two stock cores that suit the band.",
                LENGTH,
                0.01,
                200,
                bare=(0.15, 25),
                likely="mil in",
            ),
            "Or a list to choose from, or `stock` for every pair of stock cores.",
        ),
        "copper": Number("Thickness; 0 is allowed. Default: 1 oz.", FOIL, 0, 20, bare=(0, 5), likely="um"),
        "conductivity": Number(
            "Of the copper, or `ideal`. Default: 5.8e7 S/m.",
            CONDUCTIVITY,
            1e3,
            1e30,
            bare=(1e3, math.inf),
            likely="MS/m",
            words={"ideal": math.inf},
        ),
        "roughness": Number(
            "Of the copper, RMS. Default: smooth.", LENGTH, 0, 0.1, bare=(0, 0.02), likely="um", words={"smooth": 0.0}
        ),
        "layers": Layers(
            "Dielectrics and signals from the lower plane up, in place of material and ground_spacing.",
            _LAYER,
            Choice("Where the copper lies.", ("signal", "signal down"), {"signalup": "signal"}),
        ),
        "bond": Bond("What joins the cores: a film's name, auto, clamped or none. Default: auto."),
        "stackup": Listed.of(
            Stackup("A pooled service, a .kicad_pcb file, or a fab's table from the top down.", _ROW),
            "Or a list of services and files to choose from.",
            {"type": "string"},
        ),
        "signal": CopperLayers("The stackup's layer for the lines; two for broadside. Default: In1.", 1),
        "planes": CopperLayers("The stackup's two ground planes. Default: the signal's neighbours.", 2),
    },
    hints={**_DIELECTRIC_HINTS, **dict.fromkeys(("b", "h", "height", "thickness"), "ground_spacing"), "t": "copper"},
)
_OWN_PART = Group(
    "Your own connector, by its dimensions at the board's face. Round things are given by their diameters.",
    {
        "pin": _length("The centre pin.", 20, 8, low=0.1),
        "bore": _length("The dielectric round the pin.", 60, 25, low=0.2),
        "impedance": _impedance("Default: what `er` gives, or else 50 ohm."),
        "er": Number("Of the dielectric. Default: what `impedance` needs.", NUMBER, 1, MOST_ER),
        "mount": Choice(
            "Default: through-hole with legs, else flange.", get_args(Mount),
            {**dict.fromkeys(("surfacemount", "smd", "smt"), "surface"), "tht": "through-hole"},
        ),
        "hole": _length("The pin's finished hole, or 0 if it ends on its pad. Default: to suit the pin.", 25, 9, low=0),
        "pad": _length("The least that the pin needs on the top face. Default: to suit the pin.", 30, 12),
        "body": Several("Its side, or its size along the line and across it.", _length("", 200, 60)),
        "standoff": _length("The air between the dielectric and the board. Default: 0.", 10, 4, low=0),
        "pin_length": _length("Of the pin or the legs below the board's face, whichever is less.", 200, 40, low=0.1),
        "legs": _holes("Soldered into plated holes.", 4),
        "screws": _holes("Through unplated holes.", 2),
        "max_frequency": _frequency("Its rating. Default: the cutoff of the bore's first higher mode."),
        "max_power": Watts("Its average rating at 1 GHz and 25 °C. Default: an SMA's, scaled by the pin."),
        "max_voltage": Number("Its working voltage, RMS. Default: an SMA's, scaled by the gap.", VOLTAGE, 1, 1e5),
        "name": Text("For the parts list."),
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
    "The Touchstone file's frequencies, evenly spaced.",
    {
        "from": _frequency("It may be 0 Hz. Default: half the band's lower edge.", low=0.0),
        "to": _frequency("Default: 1.5 times the band's upper edge."),
        "points": Count("Default: 201.", 2, limits.MAX_POINTS),
    },
    hints={"start": "from", "stop": "to", "end": "to"},
)
_LAYOUT = Group(
    "The bends, the feeds and the board round them.",
    {
        "bend": Choice("Default: mitre.", get_args(BendName), dict.fromkeys(("miter", "mitred", "mitered"), "mitre")),
        "bend_radius": _length("Of an arc's centre line.", 1000, 100),
        "feed_length": _length("The straight run up to each port.", 2000, 200),
        "port_pitch": _length("The least distance between ports.", 2000, 200, low=0),
        "vias": Flag("The tuning vias at the bends. Default: true."),
        "fence": Flag("The via fence. Default: true."),
        "fence_pitch": _length("Between the fence's vias.", 1000, 35),
        "launch": Choice(
            "How the ports are reached. Default: via, or none with the cohn and field models.", ("edge", "via", "none")
        ),
        "launch_drill": _length("A via launch's signal hole.", 50, 7),
        "launch_pad": _length("A via launch's pad diameter.", 50, 12),
        "launch_antipad": _length("The diameter of a via launch's opening in the planes.", 100, 25),
        "launch_ring": _length("The diameter of a via launch's circle of ground vias.", 100, 35),
        "holes": Flag("Mounting holes. Default: true."),
        "hole_diameter": _length("Of the mounting holes.", 50, 12),
        "coupon": Flag("An impedance test coupon. Default: false."),
        "terminate": Several("Isolated ports that get a resistor footprint.", Number("", NUMBER, 1, 6), least=0),
        "etch_allowance": Number(
            "Added to every line's whole width, in the artwork only.", LENGTH, 0, 1, bare=(0, 0.4), likely="um mil"
        ),
        "stagger": _length(
            "By which the main line's feeds are longer than a coupled line's; 0 for like feeds.",
            2000,
            200,
            low=-2000,
        ),
    },
)
_RULES = Group(
    "The fab's limits. A `fab` sets other defaults.",
    {
        "min_width": _length("Default: 0.1 mm.", 100, 2.5, low=0),
        "min_gap": _length("Default: 0.1 mm.", 100, 2.5, low=0),
        "min_drill": _length("Default: 0.3 mm.", 100, 5),
        "via_clearance": _length("From a hole's wall to signal copper. Default: 0.2 mm.", 100, 3.5, low=0),
        "max_aspect": Number("A hole's depth over its diameter. Default: 10.", NUMBER, 0.1, 10_000),
        "edge_clearance": _length("From copper to the routed edge. Default: 0.3 mm.", 2, 2, low=0.1),
    },
)
_REQUIRE = Group(
    "What must hold over the whole band. A miss gives exit status 3.",
    {
        "coupling_tolerance": Number("Plus or minus.", DECIBELS, 0, 100, either_way=True),
        "directivity": Number("The least allowed.", DECIBELS, 0, 1000, unsigned=True),
        "return_loss": Number("The least allowed, at any port.", DECIBELS, 0, 1000, unsigned=True),
        "yield": Number("The share of boards that must meet these, as a percentage.", SHARE, 0.01, 1, bare=(0, 0)),
        "power": Watts("At the input, continuous, in W or dBm. With a `reflected` port, the load may reflect it all."),
    },
)
_TOLERANCES = Group(
    "Each uniform within plus or minus. Those left out are as `others` says.",
    {
        "etch": _spread("On a line's whole width."),
        "er": Number("On the relative permittivity itself, not in percent.", NUMBER, 0, 0.9, either_way=True),
        "thickness": Number("On the dielectric, as a percentage.", SHARE, 0, 0.5, bare=(0, 0), either_way=True),
        "registration": _spread("Of one layer on another."),
        "drill_position": _spread("Of a hole against the copper."),
        "drill_size": _spread("On the diameter of the tuning vias."),
        "copper": LengthOrShare(
            "On the copper's thickness, as a length or a percentage.", LENGTH, 0, 5, bare=(0, 0.1), likely="um",
            either_way=True,
        ),
        "connector": ConnectorTolerance(
            "On the connectors' reflection, as 0.01 or 40 dB: the part that they share, or [shared, each one's own]."
        ),
        "others": Choice("Those that are left out. Default: usual.", ("usual", "exact")),
        "boards": Count("How many boards the yield is drawn from. Default: 10000.", 1, limits.MAX_BOARDS),
    },
)  # fmt: skip
SPEC = Group(
    "A stripline directional coupler.",
    {
        "name": Text("A label for the drawings and files."),
        "band": Span("Two edges, such as [1.7 GHz, 2.0 GHz], or one frequency.", _frequency("", 1e5)),
        "impedance": _impedance("Of the ports. Default: 50 ohm."),
        "coupling": Several(
            "One value for two lines, such as 20 dB, or two for three lines.",
            Number("", DECIBELS, 1e-3, 300, bare=(1, math.inf), unsigned=True),
        ),
        "direction": Directions("For each coupling, the wave that its port reads: forward or reflected."),
        "connector": PortConnectors(
            "A kind (SMA, N, 2.92 mm), a part, or your own by its dimensions; or one a port: {2: N, others: SMA}; "
            "or none. Default: SMA.",
            OneConnector("", _OWN_PART),
        ),
        "substrate": _SUBSTRATE,
        "fab": Choice(
            "Who makes the board. It sets the rules, tolerances and hole sizes. Default: the service's, or generic.",
            tuple(FABS), {"jlc": "jlcpcb", "osh": "oshpark"},
        ),
        "model": Choice("Default: planar. The others are for comparison.", get_args(ModelName)),
        "geometry": Choice("Default: edge.", get_args(Geometry), {"edgecoupled": "edge"}),
        "sections": Count("An odd number of quarter-wave sections. Default: 1.", 1, MAX_SECTIONS),
        "ripple": Number("Use the fewest sections that stay within plus or minus this.", DECIBELS, 1e-6, 20,
                         either_way=True),
        "length": _length("Of the coupled section, in place of a quarter wave.", 1e5, 1000, 0.1),
        "size": Sides("The most that the board may measure, such as [50 mm, 50 mm].", _length("", 1e5, 1000, 1), 2),
        "crossover": Flag("Broadside lines cross, so that both outputs leave on one side. Default: false."),
        "coupled_impedance": Several("Of the coupled lines' ports: one value, or one a line.", _impedance("")),
        "dimensions": Lengths("Analyse these, untuned, instead of synthesising.", Number("", LENGTH, -1e6, 1e6)),
        "sweep": _SWEEP,
        "layout": _LAYOUT,
        "rules": _RULES,
        "require": _REQUIRE,
        "tolerances": _TOLERANCES,
        "temperature": Span("The working range. Default: [-40, 85].", Number("", TEMPERATURE, -273, 400), 2),
        "units": Choice("Of the printed tables. Default: mm.", ("mm", "mil"), {"mils": "mil", "thou": "mil"}),
        "$schema": Text("Where an editor finds this schema. It is not read."),
    },
    ("band", "substrate"),
    {
        **dict.fromkeys(("f", "f0", "freq", "frequency", "frequencies", "bandwidth"), "band"),
        **dict.fromkeys(("z", "z0", "zo"), "impedance"),
        **dict.fromkeys(("stack", "laminate", "board"), "substrate"),
        **{"title": "name", "requirements": "require"},
    },
)  # fmt: skip


def json_schema() -> Schema:
    """The JSON Schema of a spec, for editors. It describes the clean spelling, and the reader takes more."""
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "synth-coupler spec",
        "description": SPEC.about,
        **SPEC.schema(),
        "anyOf": [{"required": ["coupling"]}, {"required": ["dimensions"]}],
    }
