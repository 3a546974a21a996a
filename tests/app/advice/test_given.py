"""Given dimensions that miss their limits get the fewest changes that meet them."""

import pytest

import synth
from scripts.advice_samples import followed

BOARD = {"material": "RO4350B", "ground_spacing": "1.524 mm", "copper": "1 oz"}
PLAIN = {"band": "2.2-2.6 GHz", "coupling": "20 dB", "substrate": BOARD, "sweep": {"points": 2}}
FIELD = PLAIN | {"model": "field", "require": {"coupling_tolerance": 0.45, "directivity": 30, "return_loss": 30}}


def misses(spec):
    return [diagnostic for diagnostic in synth.synthesize(spec).diagnostics if diagnostic.severity == "miss"]


@pytest.mark.parametrize(
    ("keys", "spoilt"),
    [
        ({}, {"S1": 1.3}),
        ({"units": "mil"}, {"S1": 0.7, "W2": 1.25}),
        ({"model": "cohn"}, {"P": 0.6}),
        ({"coupling": [20, 30]}, {"S2": 1.2, "W1": 0.8}),
        ({"band": "1-3 GHz", "sections": 3}, {"S1_2": 0.8}),
    ],
    ids=["gap", "mil", "cohn", "dual", "sections"],
)
def test_the_dimensions_that_were_spoilt_are_the_ones_that_change(keys, spoilt):
    sound = synth.synthesize(FIELD | keys).dimensions
    spec = FIELD | keys | {"dimensions": {name: f"{mm * spoilt.get(name, 1)} mm" for name, mm in sound.items()}}
    miss, *_ = misses(spec)
    assert miss.fixes[0].change.keys() == {f"dimensions.{name}" for name in spoilt}
    assert all(value.endswith(keys.get("units", "mm")) for value in miss.fixes[0].change.values())
    assert misses(followed(spec, str(miss))) == []


def test_with_no_coupling_asked_for_the_coupling_stays_as_it_was():
    spec = synth.parse_spec(FIELD).replace(
        coupling=None, require={"return_loss": 30}, dimensions={"W1": 0.6, "W2": 0.6, "S1": 0.5, "P": 16}
    )
    before, after = (
        synth.synthesize(each).as_built for each in (spec, spec.replace(**misses(spec)[0].fixes[0].change))
    )
    assert after.couplings[0].middle_db == pytest.approx(before.couplings[0].middle_db, abs=0.25)
    assert min(before.return_loss_db) < 30 < min(after.return_loss_db)


@pytest.mark.slow
def test_a_calculators_coupler_is_mended_on_the_board_as_it_is_built():
    given = {"W1": 0.7, "W2": 0.7, "S1": 0.5, "P": 17}
    spec = synth.parse_spec(PLAIN | {"dimensions": given, "require": {"coupling_tolerance": 0.5, "directivity": 35}})
    of_coupling, of_directivity = misses(spec)
    change = of_coupling.fixes[0].change
    assert change == of_directivity.fixes[0].change
    assert len([key for key in change if not key.startswith(("dimensions.VY", "dimensions.VD"))]) <= 3
    mended = synth.synthesize(spec.replace(**change))
    (coupling,) = mended.as_built.couplings
    assert (
        coupling.distance_from(20) < 0.5 and coupling.directivity_db > 35 and min(mended.as_built.return_loss_db) > 22
    )
    assert all(mended.dimensions[name] == mm for name, mm in given.items() if f"dimensions.{name}" not in change)
