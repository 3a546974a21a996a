"""A program can cure a refusal, a miss or a warning through the public interface alone, and read no sentence."""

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
        ({"band": "1-4 GHz"}, "warning", "not-flat", "ripple"),
        ({"band": "450 MHz", "size": ["35 mm", "26 mm"]}, "error", "too-large", "size"),
        ({"require": {"coupling_tolerance": "0.3 dB", "yield": "95 %"}}, "miss", "yield-missed", "tolerances"),
        ({"require": {"power": "400 W"}}, "miss", "power-missed", "substrate"),
        ({"substrate": "RO4350B", "coupling": "4 dB"}, "error", "gap-too-narrow", "substrate"),
        ({"substrate": "RO4350B", "require": {"power": "300 W"}}, "miss", "power-missed", "substrate"),
    ],
    ids=["tight coupling", "not flat", "too large", "missed yield", "missed power", "bare, tight", "bare, hot"],
)
def test_each_fix_cures_its_diagnostic(keys, severity, code, changed_key):
    spec = synth.parse_spec(SOUND | keys)
    (diagnostic,) = (diagnostic for diagnostic in diagnostics(spec) if diagnostic.code == code)
    assert diagnostic.severity == severity
    assert changed_key in {key.partition(".")[0] for fix in diagnostic.fixes for key in fix.change}
    for fix in diagnostic.fixes:
        cured = synth.synthesize(spec.replace(**fix.change))
        assert code not in [left.code for left in cured.diagnostics] and cured.unmet == (), str(fix)
