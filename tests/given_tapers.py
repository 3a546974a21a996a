"""Tapers of five knots that are given by their dimensions, so that no test waits for the tuner."""

from functools import cache

import synth

BOARD = "substrate: {material: RO4003C, ground_spacing: 1.626 mm}\n"
COUPLED = [0.82, 0.84, 0.874, 0.883, 0.884]
MAIN = [0.815, 0.85, 0.88, 0.885, 0.886]
GAPS = [0.38, 0.512, 0.92, 1.59, 2.02]


def knots(**curves):
    """The keys of each width or gap, from its values at the knots."""
    return ", ".join(f"{name}_{knot}: {mm}" for name, curve in curves.items() for knot, mm in enumerate(curve, 1))


SINGLE_KNOTS = knots(TW1=COUPLED, TW2=MAIN, TS1=GAPS)
_DUAL = knots(TW1=COUPLED, TW2=[0.82, 0.85, 0.87, 0.85, 0.82], TW3=COUPLED[::-1], TS1=GAPS, TS2=GAPS[::-1])
_SLIDING = knots(
    TW1=[1.82, 1.77, 1.55, 1.12, 0.86], TW2=[1.85, 1.79, 1.58, 1.12, 0.88], TS1=[3.9, 3.08, 1.97, 1.08, 0.6]
)
_ETCH_ALONE = "tolerances: {etch: 25 um, others: exact, boards: 200}"  # which makes the spread quick
GIVEN_TAPERS = {
    "single taper": f"""
band: 0.5-4 GHz
coupling: 20 dB
connector: SMA
{BOARD}
dimensions: {{{SINGLE_KNOTS}, P: 80.4, TE: 2.61, N1: 0.75, M1: 0.9, M1_2: 0.92, VX1: 0.45, VY1: 0.95, VD1: 0.4,
  PM: 88.2, LL1: 4.2, LL3: 5.2, AT1: 2.57, AF1: 2.79, PD1: 1.33, WS1: 0.88, LS1: 3.3}}
{_ETCH_ALONE}
""",
    # Line 1 has a finger at the input end, and line 3 a comb and a via at the other.
    "folded taper": f"""
band: 0.25-2 GHz
coupling: [20 dB, 20 dB]
direction: [forward, reflected]
model: field
{BOARD}
dimensions: {{{_DUAL}, P: 62, TE: 5, FD: 24, FR: 24, FP: 17, FW: 34, FL1: 1.5, FT1: 0.25,
  CL3_2: 2.4, CP3_2: 1.2, CW3_2: 1.8, VX3_2: 0.45, VY3_2: 0.98, VD3_2: 0.4}}
{_ETCH_ALONE}
""",
    "broadside taper": f"""
band: 0.5-4 GHz
coupling: 8 dB
direction: reflected
geometry: broadside
model: field
units: mil
substrate:
  layers:
    - {{material: RO4003C, thickness: 1.524 mm}}
    - signal down
    - {{material: RO4003C, thickness: 0.203 mm}}
    - signal
    - {{material: RO4003C, thickness: 1.524 mm}}
dimensions: {{{_SLIDING}, P: 81.3, TE: 8.04, F1_2: 0.46}}
{_ETCH_ALONE}
""",
}


@cache
def given_taper(name):
    """The public design of one of those, on the field model."""
    return synth.synthesize(synth.parse_spec(GIVEN_TAPERS[name]), "field")
