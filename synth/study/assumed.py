"""The tolerances and the limits that a yield is worked out for, where the spec gives none."""

import math
from dataclasses import replace

from synth.result import Design
from synth.spec.laminates import LAMINATES
from synth.spec.model import USUAL_TOLERANCES, Require, Spec, Tolerances
from synth.study.deviation import core

_ER_SHARE = 0.02  # for a laminate whose tolerance is not known
_COUPLING_SLACK = 0.5  # dB


def tolerances(spec: Spec) -> Tolerances:
    """The spec's, or else the laminate's and a usual fab's."""
    if spec.tolerances is not None:
        return spec.tolerances
    layer = core(spec.stack)
    listed = LAMINATES[layer.material].er_tolerance if layer.material else None
    er = round(_ER_SHARE * layer.er, 3) * (layer.er > 1) if listed is None else listed
    return replace(USUAL_TOLERANCES, er=er)


def limits(design: Design) -> Require:
    """The spec's `require`, or else limits like a catalogue part's, with room for the design's own ripple."""
    if design.spec.require != Require():
        return design.spec.require
    ripple = max(each.max_db - each.min_db for each in design.with_loss.couplings) / 2
    return Require(round(_COUPLING_SLACK + math.floor(10 * ripple + 0.5) / 10, 1), 25.0, 20.0)
