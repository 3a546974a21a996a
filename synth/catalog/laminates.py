"""The laminates and bond materials that are known by name, with their makers' figures.

Trade names that differ by one digit or by a suffix are mostly different materials, as are RO3003 and RO3003G2. So
likeness is no guide, and only slips that make no other product's name are undone.
"""

import difflib
import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from string import digits
from types import MappingProxyType
from typing import Any

from synth.catalog.material import Laminate, Point
from synth.core.units import MM_PER_MIL

_GHZ = 1e9


def _stock(tolerances: dict[float, float | None], special: tuple[float, ...] = ()) -> dict[str, Any]:
    """Return the fields for cores in mm, each with its ± in mils as the sheets give it, and for special orders."""
    return {
        "cores": tuple(sorted({*tolerances, *special})),
        "special": special,
        "core_tolerances": tuple((core, mils * MM_PER_MIL) for core, mils in tolerances.items() if mils),
    }


def _points(*rows: Point) -> tuple[Point, ...]:
    """Convert rows of GHz, εr and tan δ to points in Hz."""
    return tuple((ghz * _GHZ, er, tangent) for ghz, er, tangent in rows)


def _with_loss_at(laminate: Laminate, ghz: float, loss_tangent: float) -> Laminate:
    """Add a point at which the maker gives tan δ alone. Its εr is the causal one."""
    er, _ = laminate.at(ghz * _GHZ)
    return replace(laminate, points=_points((ghz, er, loss_tangent)))


# Read in the maker's own document, at 10 GHz.
_sheet = partial(Laminate, confirmed=True, stated_hz=10 * _GHZ)

_GUIDE = "Rogers, High Frequency Electronics Product Selector Guide"
_RO3000 = "Rogers, RO3000 Series data sheet 92-130 (2024); design er"
_RO4000 = "Rogers, RO4003C and RO4350B data sheet 92-004 (2022); design er"
_FABRICATION = "Rogers, RT/duroid fabrication guidelines 92-410 and 92-412"
_FASTRISE = "AGC, fastRise EZ data sheet (2025)"

_DUROID = _stock({0.127: 0.5, 0.254: 0.7, 0.508: 1, 0.787: 1, 1.575: 3}, (0.381, 3.175))
_DUROID_CERAMIC = _stock({0.635: 1, 1.27: 2, 1.905: 4}, (0.127, 0.254, 2.54))
_RO3000_CERAMIC = _stock({0.127: 0.5, 0.254: 0.7, 0.635: 1, 1.27: 2})
_RO4350B: dict[float, float | None] = {0.101: 0.7, 0.168: 0.7, 0.254: 1, 0.508: 1.5, 0.762: 2, 1.524: 4}
_FR408HR = (0.051, 0.064, 0.076, 0.089, 0.102, 0.114, 0.127, 0.14, 0.152, 0.178, 0.203, 0.254, 0.305, 0.356, 0.406)

# The positional values are the name, εr, tan δ, the tolerance of εr, and its drift in ppm/°C.
# fmt: off
_CORES = (
    _sheet("RT/duroid 5880", 2.20, 0.0009, 0.02, -125, **_DUROID, ptfe=True, thermal_conductivity=0.20,
           expansion_ppm=(39.5, 237), bonded_with="FEP film", source=_GUIDE),
    _sheet("RT/duroid 5870", 2.33, 0.0012, 0.02, -115, **_DUROID, ptfe=True, thermal_conductivity=0.22,
           expansion_ppm=(25, 173), bonded_with="FEP film", source=_GUIDE),
    _sheet("RT/duroid 6002", 2.94, 0.0012, 0.04, 12,
           **_stock({0.254: 0.7, 0.508: 1, 0.762: 1, 1.524: 2}, (0.127, 3.048)), ptfe=True, thermal_conductivity=0.60,
           expansion_ppm=(16, 24), bonded_with="2929 bondply", source=_GUIDE),
    _sheet("RT/duroid 6006", 6.45, 0.0027, 0.15, -410, **_DUROID_CERAMIC, ptfe=True, thermal_conductivity=0.49,
           expansion_ppm=(40.5, 117), bonded_with="2929 bondply", source=f"{_GUIDE}; design er"),
    _sheet("RT/duroid 6010LM", 10.7, 0.0023, 0.25, -425, **_DUROID_CERAMIC, ptfe=True, thermal_conductivity=0.86,
           expansion_ppm=(24, 47), bonded_with="2929 bondply", source=f"{_GUIDE}; design er; now sold as 6010.2LM"),
    _sheet("RO3003", 3.00, 0.0010, 0.04, -3, **_stock({0.127: 0.5, 0.254: 0.7, 0.508: 1, 0.762: 1.5, 1.524: 3}),
           ptfe=True, thermal_conductivity=0.50, expansion_ppm=(16.5, 25), bonded_with="2929 bondply", source=_RO3000),
    _sheet("RO3035", 3.60, 0.0015, 0.05, -45, **_stock({0.254: 0.5, 0.508: 1, 1.524: 3}), ptfe=True,
           thermal_conductivity=0.50, expansion_ppm=(17, 24), bonded_with="2929 bondply", source=_RO3000),
    _sheet("RO3006", 6.50, 0.0020, 0.15, -262, **_RO3000_CERAMIC, ptfe=True, thermal_conductivity=0.79,
           expansion_ppm=(17, 24), bonded_with="2929 bondply", source=_RO3000),
    _sheet("RO3010", 11.2, 0.0022, 0.30, -395, **_RO3000_CERAMIC, ptfe=True, thermal_conductivity=0.95,
           expansion_ppm=(12, 16), bonded_with="2929 bondply", source=_RO3000),
    _with_loss_at(
        _sheet("RO4003C", 3.55, 0.0027, 0.05, 40,
               **_stock({0.203: 1, 0.305: 1, 0.406: 1.5, 0.508: 1.5, 0.813: 2, 1.524: 4}), thermal_conductivity=0.71,
               expansion_ppm=(12.5, 46), bonded_with="RO4450F", source=_RO4000),
        2.5, 0.0021),
    _with_loss_at(
        _sheet("RO4350B", 3.66, 0.0037, 0.05, 50, **_stock(_RO4350B | {0.338: 1.5, 0.422: 1.5}, (0.338, 0.422)),
               thermal_conductivity=0.69, expansion_ppm=(11, 32), bonded_with="RO4450F", source=_RO4000),
        2.5, 0.0031),
    _sheet("RO4835", 3.66, 0.0037, 0.05, 50, **_stock(_RO4350B), thermal_conductivity=0.66, expansion_ppm=(11, 31),
           bonded_with="RO4450F", source="Rogers, RO4835 data sheet 92-160; design er"),
    _sheet("TLY-5", 2.20, 0.0009, 0.02, cores=(0.089, 0.127, 0.191, 0.254, 0.508, 0.762, 0.787, 1.524), ptfe=True,
           thermal_conductivity=0.22, expansion_ppm=(20.5, 217), bonded_with="fastRise FR-EZ-22P",
           source="AGC, TLY-5 data sheet (2024)"),
    _sheet("RF-35TC", 3.5, 0.002, 0.05, cores=(0.127, 0.254, 0.508, 0.762, 1.524), ptfe=True,
           thermal_conductivity=0.60, expansion_ppm=(12, 34), source="AGC, RF-35TC data sheet (2024)"),
    Laminate("FR-4", 4.4, 0.018, 0.2, stated_hz=_GHZ, points=_points((0.001, 4.6, 0.016)), any_core_tolerance=0.1,
             bonded_with="FR-4 prepreg",
             source="Second hand: a transcription of Kingboard's KB-6160 data sheet. Other makers' FR-4 differs"),
    Laminate("S1000-2M", 4.6, 0.018, stated_hz=_GHZ, bonded_with="S1000-2M prepreg",
             source="Second hand, with no document: Shengyi's data sheet was not found"),
    _sheet("370HR", 3.92, 0.025,
           points=_points((0.1, 4.24, 0.015), (1, 4.17, 0.0161), (2, 4.04, 0.021), (5, 3.92, 0.025)),
           thermal_conductivity=0.4, expansion_ppm=(13.5, 45), bonded_with="370HR prepreg",
           source="Isola, 370HR data sheet, revision E"),
    _sheet("FR408HR", 3.65, 0.0095,
           points=_points((0.1, 3.72, 0.0072), (1, 3.69, 0.0091), (2, 3.68, 0.0092), (5, 3.64, 0.0098)),
           **_stock(dict.fromkeys((*_FR408HR, 0.457)), (0.109, 0.483, 0.508, 0.533, 0.711)), thermal_conductivity=0.4,
           expansion_ppm=(16, 55), bonded_with="FR408HR prepreg",
           source="Isola, FR408HR data sheet, revision F; cores from its Dk/Df table, revision G"),
    _sheet("I-Tera MT40", 3.45, 0.0031, points=_points((2, 3.45, 0.0031), (5, 3.45, 0.0031)),
           thermal_conductivity=0.61, expansion_ppm=(12, 55),
           bonded_with="I-Tera MT40 prepreg", source="Isola, I-Tera MT40 data sheet, revision F"),
    _sheet("Astra MT77", 3.00, 0.0017, points=_points(*((ghz, 3.00, 0.0017) for ghz in (2, 5, 15, 20))),
           cores=(0.064, 0.127, 0.191, 0.254, 0.318, 0.381, 0.508, 0.762, 1.524), bonded_with="Astra MT77 prepreg",
           source="Isola, Astra MT77 Dk/Df table, revision D"),
    _sheet("Megtron 6 R-5775(N)", 3.34, 0.0037, stated_hz=13 * _GHZ,
           points=_points((1, 3.40, 0.002), (24, 3.34, 0.004), (36, 3.34, 0.0042), (47, 3.34, 0.0044),
                          (58, 3.34, 0.0046)),
           cores=(0.2, 0.25, 0.3, 0.4, 0.5, 0.625, 0.75), expansion_ppm=(15, 45), bonded_with="Megtron 6 R-5670(N)",
           source="Panasonic, data sheet 22040130; the cores under 0.2 mm have a lower er, and are left out"),
)

_BONDS = (
    Laminate("3001 film", 2.28, 0.003, cores=(0.0381,), ptfe=True, thermal_conductivity=0.22, confirmed=True,
             sold=False, source=f"{_FABRICATION}; no longer sold; its ply is second hand"),
    _sheet("CuClad 6250", 2.32, 0.0013, cores=(0.0381,), thermal_conductivity=0.17, source=_GUIDE),
    _sheet("CuClad 6700", 2.35, 0.0025, cores=(0.0381, 0.0762), ptfe=True, thermal_conductivity=0.17, source=_GUIDE),
    Laminate("FEP film", 2.1, 0.0003, cores=(0.0254, 0.0508), ptfe=True,
             source=f"Second hand: {_FABRICATION}, not the film maker's sheet; its plies have no source"),
    _sheet("2929 bondply", 2.94, 0.003, 0.05, cores=(0.0381, 0.0508, 0.0762), thermal_conductivity=0.4, source=_GUIDE),
    _sheet("RO4450F", 3.52, 0.004, 0.05, **_stock({0.102: 0.7}), thermal_conductivity=0.65,
           source="Rogers, RO4450F and RO4460G2 data sheet 92-150"),
    _sheet("RO4450T", 3.23, 0.0039, 0.05,
           **_stock(dict.fromkeys((0.064, 0.076, 0.089, 0.102, 0.114, 0.127, 0.152), 0.6)), thermal_conductivity=0.5,
           expansion_ppm=(20.5, 57), source=f"{_GUIDE}; er is that of the 0.076 mm ply"),
    _sheet("SpeedWave 300P", 3.16, 0.0021,
           points=_points((1, 3.18, 0.0014), (3, 3.18, 0.0016), (5, 3.17, 0.0019), (15, 3.15, 0.0023),
                          (20, 3.14, 0.0024)),
           **_stock(dict.fromkeys((0.051, 0.064, 0.076, 0.089, 0.102, 0.127, 0.14), 0.5)), thermal_conductivity=0.48,
           expansion_ppm=(15, 35),
           source="Rogers, SpeedWave 300P data sheet, for 0.076 mm on 1078 glass; other plies have er 3.00 to 3.27"),
    _sheet("fastRise FR-EZ-22P", 2.40, 0.0018, None, -112, cores=(0.056,), ptfe=True, thermal_conductivity=0.33,
           expansion_ppm=(129, 137), source=_FASTRISE),
    Laminate("FR-4 prepreg", 4.4, 0.018, cores=(0.2104,), stated_hz=_GHZ,
             source="Second hand: er and ply of JLC's 7628 prepreg; the loss tangent and frequency are FR-4's"),
    Laminate("S1000-2M prepreg", 4.46, 0.018, cores=(0.2104,), stated_hz=_GHZ,
             source="Second hand: JLC's er on 7628 glass; the ply is assumed, and the rest is S1000-2M's"),
    _sheet("FR408HR prepreg", 3.59, 0.010,
           points=_points((0.1, 3.67, 0.007), (0.5, 3.64, 0.008), (1, 3.62, 0.009), (2, 3.61, 0.009), (5, 3.60, 0.010)),
           cores=(0.1,), source="Isola, FR408HR Dk/Df table, revision G, for 2113 glass; its ply is second hand"),
    _sheet("Astra MT77 prepreg", 2.97, 0.0019, cores=(0.064, 0.081, 0.091, 0.107),
           source="Isola, Astra MT77 Dk/Df table, revision D, for 0.064 mm; other plies have er 2.91 to 3.01"),
    Laminate("Megtron 6 R-5670(N)", 3.21, 0.0037, 0.13, cores=(0.06, 0.132), stated_hz=13 * _GHZ,
             source="The middle of the range of er in Panasonic's data sheet 22040130, with its extreme plies"),
)
# fmt: on


def _assumed_prepreg(core: Laminate) -> Laminate:
    """Derive a prepreg from its core, where its own figures were not found."""
    source = "No source: the laminate's values are assumed, in a ply of 0.1 mm. A real prepreg's er is often lower"
    return replace(core, name=f"{core.name} prepreg", cores=(0.1,), confirmed=False, bonded_with=None, source=source)


_ASSUMED = tuple(_assumed_prepreg(core) for core in _CORES if core.name in ("370HR", "I-Tera MT40"))
_AIR = Laminate(
    "air", 1.0, 0.0, 0.0, 0.0, thermal_conductivity=0.026,
    source="er taken as 1; textbook values for dry air at sea level",
)  # fmt: skip
TABLE = (*_CORES, *(replace(bond, bond=True) for bond in (*_BONDS, *_ASSUMED)), _AIR)
LAMINATES: Mapping[str, Laminate] = MappingProxyType({laminate.name: laminate for laminate in TABLE})

# Makers, families and kinds say nothing that the grade does not.
_NOISE = re.compile(
    r"rogers|corp(oration)?|arlon|dupont|teflon|duroid|cuclad|laminate|bond(ing|ply)?|film|prepreg"
    r"|isola|agc|taconic|panasonic|shengyi|kingboard|itera|astra|speedwave|fastrise|megtron6(?=r?5)"
)
_SHORT = {
    "4003": "4003c",
    "4350": "4350b",
    "6010": "6010lm",
    "60102": "6010lm",
    "60102lm": "6010lm",
    "kb6160": "fr4",
    "ez22p": "frez22p",
    "megtron6n": "5775n",
}
# These grades name both a core and its prepreg, so there the kind does count.
_PREPREGS = {"fr4", "s10002m", "370hr", "fr408hr", "mt40", "mt77"}


def grade(name: str) -> str:
    """Strip a trade name of its maker, family, marks and spacing, which leaves a grade such as `5880`."""
    text = re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", re.sub(r"[®™]|\((r|tm)\)", "", name.casefold())))
    stem = re.sub(r"^r[ot]?(?=\d)", "", _NOISE.sub("", text))
    stem = _SHORT.get(stem, stem)
    if re.search("prepreg|bond", text):
        return f"{stem}prepreg" if stem in _PREPREGS else {"5775n": "5670n"}.get(stem, stem)
    return stem


GRADES: Mapping[str, Laminate] = MappingProxyType({grade(laminate.name): laminate for laminate in TABLE})


def bond_for(material: str | None, er: float) -> Laminate:
    """Choose a bond material that is sold: the one that suits the named laminate, or else the nearest in εr."""
    core = GRADES.get(grade(material or ""))
    if core and core.bonded_with:
        return LAMINATES[core.bonded_with]
    return min((bond for bond in TABLE if bond.bond and bond.sold), key=lambda bond: abs(bond.er - er))


_WORDS = (
    *("rogers", "duroid", "rtduroid", "cuclad", "isola", "taconic", "panasonic", "shengyi", "kingboard"),
    *("megtron", "astra", "tera", "speedwave", "fastrise", "teflon", "laminate", "bondply", "prepreg", "film"),
)
# What an order adds to the name: a thickness, a weight of copper, or the word `core`.
_ORDER = re.compile(r"(?<=[\s,(])[\d.,/]+ ?(mm|mils?|[uµμ]m|oz|in(ch)?|\")(?![a-z])|\b(core|substrate|pcb)\b")


def suggest_laminate(name: str) -> Laminate | None:
    """Return the one material, still sold, of which this name is a slip, or None if there is none or more than one."""
    text = re.sub(r"[a-z]{4,}", _respelt, _ORDER.sub("", name.casefold()))
    # The letter O and the digit 0 are typed for each other.
    typed = grade(re.sub(r"(?<=\d)o+", lambda run: "0" * len(run[0]), re.sub(r"\br0(?=\d{4})", "ro", text)))
    guesses = set(_unslipped(typed))
    if "duroid" in text and typed.isdigit():  # in this family, the first three digits tell the kind
        guesses |= {grade(typed[:-1] + digit) for digit in digits}
    matches = {GRADES[typed]} if typed in GRADES else {GRADES[guess] for guess in guesses if guess in GRADES}
    return next((laminate for laminate in matches if laminate.sold), None) if len(matches) == 1 else None


def _respelt(word: re.Match[str]) -> str:
    """Correct the spelling of a maker's or a family's name."""
    return next(iter(difflib.get_close_matches(word[0], _WORDS, 1, 0.75)), word[0])


def _unslipped(typed: str) -> Iterator[str]:
    """Yield the grades from which this one comes by two keys swapped, a key struck twice, or a digit left out."""
    for i in range(1, len(typed)):
        yield grade(typed[: i - 1] + typed[i] + typed[i - 1] + typed[i + 1 :])
        if typed[i] == typed[i - 1]:
            yield grade(typed[:i] + typed[i + 1 :])
        # Only beside a digit, and never the first: CuClad 250 is not CuClad 6250.
        if len(typed) > 2 and typed[i - 1].isdigit():
            yield from (grade(typed[:i] + digit + typed[i:]) for digit in digits)
    if len(typed) > 2 and typed.isdigit():
        yield from (grade(typed + digit) for digit in digits)
