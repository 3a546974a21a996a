"""A program can cure a refusal, a miss or a warning through the public interface alone, and read no sentence."""

import pickle

import pytest

import synth

BOARD = {"material": "RT/duroid 5880", "ground_spacing": "1.574 mm", "copper": "0.5 oz"}
SOUND = {"band": "2 GHz", "coupling": "20 dB", "model": "field", "substrate": BOARD, "sweep": {"points": 2}}


def diagnostics(spec):
    try:
        return synth.synthesize(spec).diagnostics
    except synth.BuildError as error:
        return (error.diagnostic,)


@pytest.mark.parametrize(
    ("keys", "severity", "code", "changed_key"),
    [
        ({"coupling": "5 dB"}, "error", "gap-too-narrow", "geometry"),
        ({"band": "1-3 GHz", "require": {"coupling_tolerance": "0.5 dB"}}, "miss", "coupling-missed", "ripple"),
        ({"band": "400 MHz", "require": {"insertion_loss": "0.075 dB"}}, "miss", "loss-missed", "length"),
        ({"require": {"directivity": "90 dB"}}, "miss", "limit-missed", "require"),
        ({"band": "450 MHz", "size": ["35 mm", "26 mm"]}, "error", "too-large", "size"),
        ({"require": {"coupling_tolerance": "0.3 dB", "yield": "95 %"}}, "miss", "yield-missed", "require"),
        ({"require": {"power": "300 W"}}, "miss", "power-missed", "substrate"),
        ({"substrate": "RO4350B", "coupling": "4 dB"}, "error", "gap-too-narrow", "substrate"),
        ({"substrate": "RO4350B", "require": {"power": "300 W"}}, "miss", "power-missed", "substrate"),
        ({"substrate": "JLC04161H-7628", "require": {"insertion_loss": "0.1 dB"}}, "miss", "loss-missed", "substrate"),
    ],
    ids=[
        "tight coupling",
        "not flat",
        "lossy",
        "beyond reach",
        "too large",
        "missed yield",
        "missed power",
        "bare, tight",
        "bare, hot",
        "bare service, lossy",
    ],
)
def test_each_fix_cures_its_diagnostic(keys, severity, code, changed_key):
    spec = synth.parse_spec(SOUND | keys)
    (diagnostic,) = (diagnostic for diagnostic in diagnostics(spec) if diagnostic.code == code)
    assert diagnostic.severity == severity
    (fix,) = diagnostic.fixes
    assert changed_key in {key.partition(".")[0] for key in fix.change}
    cured = synth.synthesize(spec.replace(**fix.change))
    assert code not in [left.code for left in cured.diagnostics] and cured.unmet == (), str(fix)


def test_several_misses_get_one_change_that_ends_them_all():
    limits = {"coupling_tolerance": "0.5 dB", "power": "100 W", "yield": "95 %"}
    spec = synth.parse_spec(SOUND | {"band": "1-3 GHz", "require": limits, "tolerances": {"boards": 2000}})
    misses = [diagnostic for diagnostic in diagnostics(spec) if diagnostic.severity == "miss"]
    assert {miss.key for miss in misses} == {f"require.{name}" for name in limits}
    changes = [fix.change for miss in misses for fix in miss.fixes]
    assert changes == [changes[0]] * 3 and synth.synthesize(spec.replace(**changes[0])).unmet == ()


def test_advice_waits_until_it_is_read_and_then_shows_its_progress():
    steps = []
    design = synth.synthesize(SOUND | {"require": {"power": "100 W"}}, progress=lambda step: steps.append(step))
    assert design.verdict == "bad" and not any("a change" in step for step in steps)
    assert "Tried on the field model" in design.unmet[0] and steps[-1].startswith("trying a change: set `cooling")
    assert pickle.loads(pickle.dumps(design)).unmet == design.unmet


def test_given_dimensions_get_no_fix_for_a_limit_that_no_copper_meets():
    dimensions = dict(synth.synthesize(SOUND).dimensions)
    (miss,) = diagnostics(SOUND | {"dimensions": dimensions, "require": {"insertion_loss": "0.01 dB"}})
    assert (miss.code, miss.advice) == ("loss-missed", "None of the changes that were tried helps.")
