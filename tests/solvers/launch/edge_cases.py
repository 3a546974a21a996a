"""Matched edge launches on unlike boards, by their sizes, so that they move with neither the table nor the matching."""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

import synth
from synth.catalog.connector import Connector, Tab
from synth.core.network import chain_to_scattering
from synth.geometry.board import footprint
from synth.geometry.board.sizing import Sizing
from synth.geometry.track import PinPad, Top, Track
from synth.solvers.launch.end import lead_chain
from synth.solvers.launch.plan import EXACT
from synth.solvers.launch.response import LaunchResponse
from synth.solvers.section.field import line_width
from synth.synthesis.launches.matching import SIZES, resized

SOLDERED = Connector("a", "SMA", "edge", 1.27, 4.1, 1.5, (4.45, 10.16), tab=Tab(0.76, 1.65, 0.3, 5.5))
CLAMPED = Connector("b", "2.92 mm", "edge", 0.508, 1.613, 0.45, (4.24, 12.7), tab=Tab(0.254, 0.76, 0.2, 1.0))


class Case(NamedTuple):
    top: float  # GHz
    substrate: str
    part: Connector
    track: tuple[float, float, float, float]  # as a `Track` has them
    pad: tuple[float, float]  # its width and its opening
    sizes: tuple[float, ...]  # of the via, as `SIZES` names them


CASES = {
    "thick": Case(
        2,
        "{material: RO4003C, ground_spacing: 3.048 mm}",
        CLAMPED,
        (1.368, 0.2, 1.4, 1.332),
        (1.73, 2.13),
        (1.8981, 1.2155, 1.0048, 1.4746, 3.5031),
    ),
    "pooled": Case(
        6, "JLC04161H-7628", SOLDERED, (0.954, 0.2, 1.445, 1.398), (1.5, 2.32), (1.4763, 3.563, 0.55, 0.2635, 2.427)
    ),
    "buried": Case(
        6,
        "{stackup: JLC06161H-3313, signal: In3, planes: [In1, B]}",
        SOLDERED,
        (0.167, 0.2, 1.475, 1.428),
        (1.5, 2.38),
        (1.1294, 1.1189, 0.55, 0.4182, 2.3966),
    ),
    "thin": Case(
        18,
        "{material: RT/duroid 5880, ground_spacing: 1.016 mm}",
        CLAMPED,
        (1.524, 0.15, 1.475, 1.407),
        (1.98, 2.28),
        (1.2286, 1.1046, 1.0085, 0.6712, 1.6809),
    ),
}


@cache
def launch_of(name):
    """The board's sizing, and the launch."""
    case = CASES[name]
    spec = synth.parse_spec(f"band: {case.top} GHz\ncoupling: 20 dB\nsubstrate: {case.substrate}")
    sizing, tab = Sizing.of(spec.buildup, spec.rules, spec.layout, spec.band), case.part.tab
    top = Top(Track(*case.track, 0.0), PinPad(*case.pad, tab.pad_start, tab.pad_end))
    start = footprint.edge_launch(sizing, line_width(sizing.stack, 50.0), 50.0, 0, case.part, top)
    return sizing, resized(start, dict(zip(SIZES, case.sizes, strict=True)))


def without_connector(shape):
    """The via and its track alone."""
    return replace(shape, connector=None, pin_pad=None)


def frequencies_of(sizing):
    return sizing.top * np.array([1, 2, 3]) / 3


response_of = cache(LaunchResponse)


def modelled(sizing, shape, lossy=False, errors=EXACT):
    """S from the connector to the hole's centre, as the 3D solver gives it."""
    frequencies = frequencies_of(sizing)
    chain = response_of(sizing.buildup, shape, sizing.top).chain(frequencies, lossy, errors)
    return chain_to_scattering(chain @ lead_chain(sizing.stack, shape, 0.0, frequencies), 50.0)
