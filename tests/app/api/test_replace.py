"""`Spec.replace` gives what a spec file with those keys would."""

import numpy as np
import pytest

import synth
from tests.app.api.specs import QUICK, SUBSTRATE

SPEC = synth.parse_spec(QUICK)
POOLED = {"stackup": "JLC04161H-7628"}


@pytest.mark.parametrize(
    ("keys", "written"),
    [
        ({}, {}),
        ({"coupling": np.array([20, 30]), "band": (1e9, 2e9)}, {"coupling": [20, 30], "band": "1-2 GHz"}),
        ({"substrate__copper": "2 oz"}, {"substrate": SUBSTRATE | {"copper": "2 oz"}}),
        ({"substrate": {"copper": "2 oz"}}, {"substrate": SUBSTRATE | {"copper": "2 oz"}}),
        ({"substrate": POOLED}, {"substrate": POOLED}),
        ({"substrate__ground_spacing": ["1 mm", "2 mm"]}, {"substrate": SUBSTRATE | {"ground_spacing": [1, 2]}}),
        ({"sweep": {"from": 0}}, {"sweep": {"from": "0 Hz"}}),
        ({"fab": "jlcpcb", "layout__terminate": [4]}, {"fab": "jlcpcb", "layout": {"terminate": [4]}}),
        ({"model": None}, {"model": None}),
    ],
)
def test_a_copy_is_the_spec_that_has_those_keys(keys, written):
    expected = {key: value for key, value in (QUICK | written).items() if value is not None}
    assert SPEC.replace(**keys) == synth.parse_spec(expected)
    assert synth.parse_spec(QUICK) == SPEC


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"couplng": 3}, "did you mean `coupling`"),
        ({"band": "2 mm"}, "band: "),
        ({"coupling": None}, "coupling: is missing"),
        ({"coupling__first": 3}, "has no keys within it"),
        ({"substrate__copper": "3 mm"}, "copper"),
    ],
)
def test_a_copy_is_checked(keys, said):
    with pytest.raises(synth.SpecError, match=said):
        SPEC.replace(**keys)


def test_a_design_s_own_spec_takes_another_stack_and_its_dimensions():
    design = synth.synthesize(QUICK | {"fab": "generic"})
    thicker = QUICK | {"fab": "generic", "substrate": SUBSTRATE | {"ground_spacing": 3.048}}
    assert design.spec.replace(substrate__ground_spacing=3.048) == synth.parse_spec(thicker)
    wider = synth.synthesize(design.spec.replace(dimensions=design.dimensions).replace(dimensions__S1=1))
    assert dict(wider.dimensions) == {**design.dimensions, "S1": 1}
