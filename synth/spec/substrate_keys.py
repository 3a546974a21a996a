"""The keys under `substrate`, with their kinds and ranges. They are a part of the table in `keys`."""

import math
from dataclasses import replace

from synth.core.units import (
    CONDUCTIVITY,
    FOIL,
    LENGTH,
    NUMBER,
)
from synth.spec.board_fields import Bond, CopperLayers, SolderMask, Stackup, Substrate
from synth.spec.candidates import Listed
from synth.spec.fields import Choice, Field, Flag, Material, Number, Text
from synth.spec.groups import Group, Layers

_DIELECTRIC: dict[str, Field] = {
    "material": Material("A laminate's name, such as RT/duroid 5880."),
    "er": Number("The relative permittivity through the board. Default: the material's.", NUMBER, 1, 200),
    "er_in_plane": Number("The relative permittivity along the board. Default: `er`.", NUMBER, 1, 200),
    "loss_tangent": Number("The dielectric's tan δ. Default: the material's, or 0.", NUMBER, 0, 0.5),
}
_DIELECTRIC_HINTS = {
    **dict.fromkeys(("dk", "εr", "epsr", "epsilon", "permittivity", "dielectricconstant"), "er"),
    **dict.fromkeys(("df", "tand", "tanδ", "tandelta", "dissipationfactor"), "loss_tangent"),
    "laminate": "material",
}
_THICKNESS = Number("The layer's thickness.", LENGTH, 1e-5, 200, unitless=(1e-3, 15), likely_units="um mil")
_LAYER = Group(
    "One dielectric.",
    {**_DIELECTRIC, "thickness": _THICKNESS, "bond": Flag("This layer is the bond. Default: judged by its material.")},
    ("thickness",),
    _DIELECTRIC_HINTS,
)
_ROW = Group(
    "One layer of a fab's table: copper, a core or a prepreg, with its thickness.",
    {
        "copper": Number("The foil's thickness.", FOIL, 0, 20, unitless=(0, 0.21), likely_units="um oz"),
        "core": replace(_THICKNESS, unitless=(1e-3, 3.5)),
        "prepreg": replace(_THICKNESS, unitless=(1e-3, 1)),
        "name": Text("The fab's name for a material that is given by its `er`. It goes on the drawing."),
        **_DIELECTRIC,
    },
    hints={**_DIELECTRIC_HINTS, "bond": "prepreg", "foil": "copper"},
)
_MASK = SolderMask(
    "The solder mask over the tracks of `launch: top`, by its `thickness` and `er`, or `none`. Default: a KiCad "
    "board's, or 20 µm of 3.8.",
    {
        "thickness": Number(
            "Its thickness, or 0 for none.",
            LENGTH,
            0,
            0.08,
            unitless=(0, 0.08),
            likely_units="um mil",
        ),
        "er": Number("Its relative permittivity.", NUMBER, 1, 10),
    },
    hints=_DIELECTRIC_HINTS,
)
SUBSTRATE = Substrate(
    "A laminate or a pooled service, such as RO4350B; or keys, such as {material: RO4350B, ground_spacing: 1.524 mm}.",
    {
        **_DIELECTRIC,
        "material": Listed.of(_DIELECTRIC["material"], "Or a list to choose from."),
        "ground_spacing": Listed.of(
            Number(
                "The thickness of the two cores together. Default: two stock cores that suit the band.",
                LENGTH,
                0.01,
                200,
                unitless=(0.15, 25),
                likely_units="mil in",
            ),
            "Or a list to choose from, or `stock` for every pair of stock cores.",
        ),
        "copper": Number(
            "The copper's finished thickness, which may be 0. Default: 1 oz, taken as 35 µm.",
            FOIL,
            0,
            20,
            unitless=(0, 5),
            likely_units="um",
        ),
        "conductivity": Number(
            "The copper's conductivity, or `ideal`. Default: 5.8e7 S/m.",
            CONDUCTIVITY,
            1e3,
            1e30,
            unitless=(1e3, math.inf),
            likely_units="MS/m",
            words={"ideal": math.inf},
        ),
        "roughness": Number(
            "The copper's RMS roughness. Default: `smooth`.",
            LENGTH,
            0,
            0.1,
            unitless=(0, 0.02),
            likely_units="um",
            words={"smooth": 0.0},
        ),
        "layers": Layers(
            "Dielectrics and signals from the lower plane up, in place of `material` and `ground_spacing`.",
            _LAYER,
            Choice("Where the copper lies.", ("signal", "signal down"), {"signalup": "signal"}),
        ),
        "bond": Bond("What joins the cores: a film's name, `auto`, `clamped` or `none`. Default: `auto`."),
        "stackup": Listed.of(
            Stackup("A pooled service, a .kicad_pcb file, or a fab's table from the top down.", _ROW),
            "Or a list of services and files to choose from.",
            {"type": "string"},
        ),
        "signal": CopperLayers(
            "The stackup's layer for the lines, or two for broadside. Default: `In1`, or `In2` with `launch: top`, or "
            "a service's best.",
            1,
        ),
        "planes": CopperLayers("The stackup's two ground planes. Default: the signal's neighbours.", 2),
        "mask": _MASK,
    },
    hints={**_DIELECTRIC_HINTS, **dict.fromkeys(("b", "h", "height", "thickness"), "ground_spacing"), "t": "copper"},
)
