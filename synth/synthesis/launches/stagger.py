"""Chooses the leads by the boards that come back: their directivity, against loss and area (theory 10.13).

A board that is too thick or over-etched reflects alike at every launch. Those echoes cancel where one line's way to
its connectors is a quarter wave longer than the other's. On the main line that length costs through loss, and on the
coupled lines it costs area. Lengths in between, and longer leads all round, gain nothing unless room is short.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from synth.solvers.circuit import Circuit, scattering
from synth.solvers.figures import Roles, decibels
from synth.spec.spec import Spec
from synth.synthesis.launches.launcher import Launcher
from synth.synthesis.models import FIELD
from synth.synthesis.scatter import scatter_of

# All chosen. The first two set the exchange: 1 dB of directivity is worth 35 % of area, or 13 % of insertion loss.
_PER_DB, _PER_LOSS = 0.3, 2.5
_LEAST_LOSS = 0.03  # dB: what the connectors lose anyway
_SACRIFICE = 0.7  # dB: the most expected directivity that is given up for loss or area
_LONGEST = 30.0  # mm of stagger, that a coupler of a set `length` gets unasked
_FOLDED = 1.5  # times a board's longer side: the most stagger that folded leads may find room for
_PARTLY = (0.85, 0.7, 0.5)  # shares of a quarter wave, which still cancel 77, 55 and 29 % of the echoes
_IN_HAND = 0.93  # of a required insertion loss, since tuning makes the lines a little longer


class _Option(NamedTuple):
    launcher: Launcher
    directivity: float  # dB, expected
    loss: float  # dB, of the main line
    area: float  # mm²

    @property
    def cost(self) -> float:
        loss = max(self.loss, 0.0) + _LEAST_LOSS  # the model of a launch that resonates may show a gain
        return math.log(self.area) + _PER_LOSS * math.log(loss) - _PER_DB * self.directivity


def ranked_launchers(spec: Spec, launcher: Launcher, circuit: Circuit) -> list[Launcher]:
    """Return the launcher with each stagger that it may have, the best first. A `size` may rule some out."""
    if circuit.coupler.is_taper or not launcher.may_choose_leads(circuit):  # over a taper's band, no stagger helps
        return [launcher]
    quarter = launcher.wavelength(circuit) / 4
    if quarter > min(_LONGEST if spec.length else math.inf, _FOLDED * max(spec.size or [math.inf])):
        return [launcher]
    staggers = [None, -quarter, quarter]
    if spec.size and spec.layout.is_part:  # its leads cannot be folded to fit, so they may fall short
        staggers += [-share * quarter for share in _PARTLY]
    options = [_option(spec, replace(launcher, stagger=stagger), circuit) for stagger in staggers]
    if limit := spec.require.insertion_loss:
        allowed = max(_IN_HAND * limit, 1.05 * min(option.loss for option in options))
        options = [option for option in options if option.loss <= allowed]
    wanted = max(option.directivity for option in options) - _SACRIFICE
    return [
        option.launcher for option in sorted(options, key=lambda option: (option.directivity < wanted, option.cost))
    ]


def _option(spec: Spec, launcher: Launcher, alone: Circuit) -> _Option:
    circuit = launcher.attach_launches(alone, FIELD)
    roles = Roles.of(circuit.ports)
    frequencies = np.unique(np.linspace(*spec.band, 6 * len(alone.coupler.sections) - 1))
    s, inner = (scattering(board, frequencies, FIELD.section_solver).s for board in (circuit, alone))
    echoes = roles.leak(s) - roles.leak(inner)  # of which the tuner takes out about half
    leaks = scatter_of(circuit, spec.tolerances, frequencies).expected_leak(echoes / 2)
    area = 1.0 if spec.size else launcher.router(circuit).area(launcher.leads(circuit))
    loss = decibels(s[:, roles.through, roles.input]).max()
    return _Option(launcher, float(decibels(leaks).mean()), float(loss), area)
