"""Today's code against the record of each release: nothing that a user of it relies on is lost or moved."""

import json
import os
import runpy
import shutil
import tempfile
import tomllib
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import cache, reduce
from operator import getitem
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import shapely
from ruamel.yaml import YAML

import synth
from synth.study import whole
from tests.margins import worse
from tests.release.observe import ROUND_LAYERS, calls, interface, observe

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/calls.txt"))
MICRON = 1e-3
LONG = bool(os.environ.get("SYNTH_LONG_TESTS"))  # tuning the hybrid again takes a minute
ABSENT = object()

# How far a number may move, by its dotted path; the first match counts. None holds only the key and its type.
HELD = {
    "result.warnings*": None,
    "result.performance.leaves_out*": None,
    "result.performance.unmet.*": None,
    "result.power.assumptions*": None,
    "result.measured.warnings*": None,
    "result.performance.uncertainty.*": None,  # an estimate, which follows the mesh
    "result.tolerance.corners.*.vias*": None,  # corners may tie
    "result.tolerance.corners.*.upper*": None,
    "result.tolerance.yield": 0.005,
    "result.tolerance.*yield_*": 0.005,
    "result.tolerance.failing.*": 0.005,
    "*_db": 0.01,
    "*_db.*": 0.01,
    "*phase_degrees": 0.01,
    "result.dimensions.*": MICRON,
    "result.ports.*": MICRON,
    "result.vias.*": MICRON,
    "touchstone.waves.*": 1e-4,
}
# A spec that is tuned again may end elsewhere on another processor. Its figures are held by `worse`.
TUNED_AGAIN = {
    "result.dimensions.*": 5 * MICRON,
    "result.performance.untuned.couplings.*": 0.01,
    "result.cohn_dimensions.*": MICRON,
    "result.targets.*": 1e-6,
    "status": 0,
    "*": None,
}
# The searches that rounding leads further than that, with the slack in mm for each dimension: at least twice the most
# that it was seen to move. The hybrid's bend may take another shape, with other keys, so only its lines are held.
WANDERING = {
    "flared": {"[WS]*": 5 * MICRON, "P": 0.3, "*": 0.03},
    "wideband": {"[WS]*": 0.01, "[PLMN]*": 0.15, "T*": 0.25, "VD*": MICRON, "V*": 1.0},
    "hybrid": {"[WS]*": 0.1, "P": 2.1},
}


def recorded(release, name):
    return json.loads((release / "records" / f"{name}.json").read_text())


def corrections(release, name, when=None):
    listed = tomllib.loads((release / "corrections.toml").read_text()).get("correction", [])
    listed = [each for each in listed if when is None or each.get("when", when) == when]
    return [each for each in listed if any(fnmatchcase(name, pattern) for pattern in each["records"])]


def names(correction, path):
    keys = correction["key"]
    return any(fnmatchcase(path, key) for key in ([keys] if isinstance(keys, str) else keys))


def leaves(old, new, path=""):
    """Each value of the record, with its dotted path and with what stands there now."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            yield from leaves(value, new.get(key, ABSENT), f"{path}.{key}".lstrip("."))
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new) > 0:
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from leaves(*pair, f"{path}.{index}")
    else:
        yield path, old, new


def is_number(value):
    return isinstance(value, int | float) and not isinstance(value, bool)


def holds(path, old, new, slack):
    if slack is None:
        same_kind = type(old) is type(new) or (is_number(old) and is_number(new))
        return new is not ABSENT and (same_kind or None in (old, new))
    if not (is_number(old) and is_number(new)):
        return old == new
    # Far down, a hundredth of a decibel is less than the solvers' rounding.
    lost_in_rounding = "_db" in path and abs(10 ** (-old / 20) - 10 ** (-new / 20)) < 1e-6
    return abs(new - old) <= slack or lost_in_rounding


def differences(record, seen, corrected, rules):
    """A line for each thing that was lost or has moved. New keys and new files are welcome."""
    found = []
    for path, old, new in leaves(record, seen):
        default = 1e-3 * abs(old) + 1e-9 if is_number(old) else 0
        slack = next((slack for pattern, slack in rules.items() if fnmatchcase(path, pattern)), default)
        for correction in corrected:
            if names(correction, path):
                old, slack = (correction["value"], slack) if "value" in correction else (old, None)
        if not holds(path, old, new, slack):
            found.append(f"{path}: {old!r} is now {'gone' if new is ABSENT else repr(new)}"[:300])
    return found


def moved_layers(old, new):
    """The GDS layers on which some edge is more than 1 µm from where it was."""

    def same(number):
        if len(old[number]) != len(new.get(number, ())):
            return False
        if int(number) in ROUND_LAYERS:
            apart = np.abs(np.array(old[number])[:, None] - np.array(new[number])).max(axis=2)
            return round(max(apart.min(axis=0).max(), apart.min(axis=1).max()), 9) <= MICRON
        before, after = (shapely.MultiLineString([[*ring, ring[0]] for ring in each[number]]) for each in (old, new))
        return before.buffer(MICRON).contains(after) and after.buffer(MICRON).contains(before)

    return [number for number in old if not same(number)]


def cases(wanted):
    return [
        pytest.param(release, name, id=f"{release.name}-{name}")
        for release in RELEASES
        for name in calls(release)
        if wanted(recorded(release, name))
    ]


def was_tuned(record):
    return bool(record.get("result", {}).get("performance", {}).get("untuned"))


def spec_of(release, name):
    return YAML(typ="safe").load(release / "specs" / calls(release)[name][0])


@cache
def analysed(release, name):
    """What is seen of a call whose spec is given the record's `dimensions`, and the study that the call made."""
    spec = spec_of(release, name) | {"dimensions": recorded(release, name)["result"]["dimensions"]}
    study, made = whole.study, []

    def kept(*arguments):
        made.append(study(*arguments))
        return made[-1]

    with tempfile.TemporaryDirectory() as folder, mock.patch.object(whole, "study", kept):
        (Path(folder) / "stored.yaml").write_text(json.dumps(spec))
        return observe(release, ["stored.yaml", *calls(release)[name][1:]], Path(folder)), made[0]


def lost_in_tuning(release, name, seen):
    """A line for each thing that a spec, tuned again, no longer gives."""
    record, slacks = recorded(release, name), WANDERING.get(name, {})
    del record["copper"]
    old, new = record["result"], seen["result"]
    if slacks:
        old["dimensions"] = {key: mm for key, mm in old["dimensions"].items() if names({"key": list(slacks)}, key)}
    rules = {f"result.dimensions.{key}": slack for key, slack in slacks.items()} | TUNED_AGAIN
    rules["result.dimensions.*"] = slacks.get("*", rules["result.dimensions.*"])
    corrected = corrections(release, name, "tuned")
    found = differences(record, seen, corrected, rules)
    if any(each.get("when") for each in corrected):  # the board as built must now have what the record promised
        promised, (built,) = (
            old["performance"]["with_loss"]["couplings"][0],
            new["performance"]["as_built"]["couplings"],
        )
        aimed = old["targets"][0]["coupling_db"]
        centred = max(built["max_db"] - aimed, aimed - built["min_db"]) < 0.04
        return found + ["as built"] * (not centred or built["directivity_db"] < promised["directivity_db"])
    geometry = spec_of(release, name).get("geometry", "edge")
    for case in ("lossless", "with_loss"):
        found += [f"{case}, {line}" for line in worse(old["performance"][case], new["performance"][case], geometry)]
    return found


@pytest.mark.parametrize(
    ("release", "name"), [case for case in cases(lambda record: True) if LONG or case.values[1] != "hybrid"]
)
def test_a_released_call_ends_as_it_did(release, name, tmp_path, monkeypatch):
    if name == "hybrid":  # only the keys of a tuned design's study are held, and this one takes as long as the tuning
        _, study = analysed(release, name)
        monkeypatch.setattr(whole, "spread_of", lambda *_: study.spread)
        monkeypatch.setattr(whole, "study", lambda *_: study)
    record, seen = recorded(release, name), observe(release, calls(release)[name], tmp_path)
    assert bool(seen["files"]) == bool(record["files"])
    if was_tuned(record):
        assert lost_in_tuning(release, name, seen) == []
    else:
        copper = record.pop("copper", {})
        assert differences(record, seen, corrections(release, name), HELD) == []
        assert moved_layers(copper, seen.get("copper")) == []


@pytest.mark.parametrize("name", ["cohn-dual", "ripple", "every-dimension", "broadside"])
def test_without_its_film_a_board_is_studied_as_it_was(name, tmp_path):
    """The corrections free the studies of these records, so this shows that the film alone has moved them."""
    release = Path(__file__).parent / "d9caece"
    design = synth.synthesize(synth.load_spec(release / "specs" / calls(release)[name][0]))
    synth.write(replace(design, built=design), tmp_path / "bare.json")
    seen = {"result": json.loads((tmp_path / "bare.json").read_text())}
    assert differences({"result": recorded(release, name)["result"]}, seen, [], HELD) == []


@pytest.mark.parametrize(("release", "name"), cases(was_tuned))
def test_stored_dimensions_give_the_same_copper_and_prediction(release, name):
    record, (seen, _) = recorded(release, name), analysed(release, name)
    # Given dimensions are not tuned, so there is nothing to set beside them.
    del record["result"]["cohn_dimensions"], record["result"]["performance"]["untuned"]
    assert moved_layers(record.pop("copper"), seen["copper"]) == []
    assert differences(record, seen, corrections(release, name, "stored"), HELD) == []


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_no_flag_key_or_laminate_is_lost(release):
    old, new = json.loads((release / "interface.json").read_text()), interface()
    for kind in ("flags", "choices", "keys"):
        assert set(old[kind]) <= set(new[kind])
    for name in old["laminates"]:
        spec = {"band": "1 GHz", "coupling": 20, "substrate": {"material": name, "ground_spacing": 2}}
        assert isinstance(synth.parse_spec(spec), synth.Spec)


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_a_program_written_against_the_release_runs(release, tmp_path, monkeypatch):
    shutil.copytree(release / "specs", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    assert runpy.run_path(str(release / "program.py"))["design"].model == "field"


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_each_correction_has_a_reason_and_names_something_in_the_record(release):
    listed = tomllib.loads((release / "corrections.toml").read_text()).get("correction", [])
    used = []
    for name in calls(release):
        record = recorded(release, name)
        paths = [path for path, _, _ in leaves(record, record)]
        used += [each for each in corrections(release, name) if any(names(each, path) for path in paths)]
    assert [each for each in listed if each not in used or not each.get("reason")] == []


def test_the_comparison_catches_a_lost_key_a_moved_figure_and_moved_copper():
    record, seen = (recorded(RELEASES[0], "pcs-dual") for _ in range(2))
    del seen["result"]["feed"]["width"], seen["zip"]["drawing.pdf"]
    seen["result"]["performance"]["lossless"]["couplings"][0]["max_db"] += 0.011
    seen["result"]["new"] = 1
    assert len(differences(record, seen, [], HELD)) == 3
    correction = {"key": "*lossless.couplings.0.max_db", "reason": "a trial"}
    assert len(differences(record, seen, [correction], HELD)) == 2
    assert len(differences(record, seen, [correction | {"value": 21}], HELD)) == 3
    seen["copper"]["1"][0][0][0] += 0.0015
    seen["copper"]["10"][0][2] += 0.0015
    assert moved_layers(record["copper"], seen["copper"]) == ["1", "10"]


@pytest.mark.parametrize(
    ("name", "path", "allowed", "refused"),
    [
        ("pcs-dual", "dimensions.P", 0.004, 0.006),
        ("flared", "dimensions.P", 0.29, 0.31),
        ("wideband", "dimensions.S1_2", 0.009, 0.011),
        ("hybrid", "dimensions.P", -2, -2.2),
        ("pcs-dual", "performance.lossless.couplings.1.min_db", -0.009, -0.011),
        ("pcs-dual", "performance.lossless.couplings.1.directivity_db", 20, -6),
        ("pcs-dual", "performance.with_loss.return_loss_db.0", -3, -20),
        ("hybrid", "performance.lossless.couplings.0.directivity_db", -5, -7),
        ("hybrid", "performance.lossless.couplings.0.phase_degrees", 0.09, 0.11),
    ],
)
def test_the_comparison_catches_a_design_that_is_tuned_worse(name, path, allowed, refused):
    release = Path(__file__).parent / "d9caece"

    def lost(change):
        seen = recorded(release, name)
        *way, last = (int(step) if step.isdigit() else step for step in path.split("."))
        reduce(getitem, way, seen["result"])[last] += change
        return lost_in_tuning(release, name, seen)

    assert (len(lost(allowed)), len(lost(refused))) == (0, 1)
