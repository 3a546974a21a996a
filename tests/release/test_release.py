"""Today's code against the record of each release: its names and keys still work, and its results still open.

Where a tuner ends, and what is predicted, may improve from release to release. Neither is held here.
"""

import json
import runpy
import shutil
from numbers import Real
from pathlib import Path

import numpy as np
import pytest
import shapely

import synth
from synth.geometry.dimension_table import parse
from synth.geometry.dimensions import OF_A_LAUNCH
from tests.release.observe import READERS, ROUND_LAYERS, calls, interface, observe

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/calls.txt"))
MICRON = 1e-3
# The calls that CHANGELOG.md says are refused now, each with the code of its refusal.
REFUSED = {"resonant": "resonance", "beyond-planar": "beyond-model"}
# The calls that need one of its upgrade steps, each with the text of its spec that changes, and what that becomes.
UPGRADES = {
    "pooled": ("connector: SMA", "connector: Amphenol 132134-10"),  # only a surface-mount part has a paste layer
    "swr-2m": ("require:", "cooling: sink\nrequire:"),
    "ripple": ("ripple:", "profile: stepped\nripple:"),
    "loaded-hybrid": ("require:", "cooling: sink\nload_swr: 1\nrequire:"),
}
QUICK = ("pcs-dual", "pcs-sma", "bare-via", "no-bond")  # the stored results that the quick tests open
# Keys that a result has only for some boards, so that a better board may lack them.
OPTIONAL = ("result.dimensions.", "result.cohn_dimensions.", "table.rows.", "result.tolerance.failing.")
OPTIONAL += ("result.trim.changes.",)


def recorded(release, name):
    return json.loads((release / "records" / f"{name}.json").read_text())


# These take long, and other tests design the same boards or ones like them. CI still opens each one's stored result.
LONG = {"pcs-sma", "pcs-bondply", "sample-75", "wideband", "wifi-monitor", "folded-70cm"}
LONG |= {"hybrid", "balanced", "loaded-hybrid", "resonant", "beyond-planar", "square", "flared"}


def cases(wanted, exhaustive=LONG):
    def marks(name):
        return [pytest.mark.slow] * (name not in QUICK) + [pytest.mark.exhaustive] * (name in exhaustive)

    return [
        pytest.param(release, name, id=f"{release.name}-{name}", marks=marks(name))
        for release in RELEASES
        for name in calls(release)
        if wanted(recorded(release, name))
    ]


def loaded(release, name):
    result = recorded(release, name)["result"]
    return synth.load_design(result, None if result.get("spec") else release / "specs" / calls(release)[name][0])


def upgraded(release, name, folder):
    """A folder with the release's specs, after any upgrade step for this call."""
    shutil.copytree(release / "specs", folder / "specs")
    if name in UPGRADES:
        spec = folder / "specs" / calls(release)[name][0]
        spec.write_text(spec.read_text().replace(*UPGRADES[name]))
    return folder


def lost_keys(old, new, path=""):
    """The dotted path of each key of a record that is gone, or now holds another type. A list's first entry counts."""
    if old is None or new is None:
        return []
    if isinstance(old, dict) and isinstance(new, dict):
        gone = [f"{path}{key}" for key in old if key not in new and not path.startswith(OPTIONAL)]
        return gone + [lost for key in old if key in new for lost in lost_keys(old[key], new[key], f"{path}{key}.")]
    if isinstance(old, list) and isinstance(new, list):
        return lost_keys(old[0], new[0], path) if old and new else []
    return (
        []
        if type(old) is type(new) or all(isinstance(one, Real) and type(one) is not bool for one in (old, new))
        else [path.rstrip(".")]
    )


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


def copper_of(design, path):
    synth.write(design, path)
    return READERS[".gds"][1](path)


@pytest.mark.parametrize(("release", "name"), cases(lambda record: "result" in record, exhaustive=()))
def test_a_stored_result_opens_with_its_own_copper_holes_and_stack(release, name, tmp_path):
    record, design = recorded(release, name), loaded(release, name)
    old = record["result"]
    assert moved_layers(record["copper"], copper_of(design, tmp_path / "c.gds")) == []
    assert (dict(design.dimensions), design.model) == (old["dimensions"], old["model"])
    if "stack" in old:
        plies = [
            (ply.kind, pytest.approx(ply.thickness), ply.material) for ply in design._results.built.board.buildup.plies
        ]
        assert plies == [(ply["kind"], ply["thickness"], ply["material"]) for ply in old["stack"]["plies"]]


@pytest.mark.slow
@pytest.mark.parametrize(("release", "name"), cases(lambda record: "result" in record))
def test_a_stored_result_is_stored_again_whole(release, name, tmp_path):
    record, again = recorded(release, name), loaded(release, name).to_dict()
    old = record["result"]
    if old["tolerance"].get("centred_from"):  # its yield is worked out afresh
        old["tolerance"]["centred_from"] = None
    assert lost_keys(old, again, "result.") == []
    for key in ("dimensions", "cohn_dimensions", "measured", "candidates"):
        assert again[key] == old.get(key, again[key])
    assert moved_layers(record["copper"], copper_of(synth.load_design(again), tmp_path / "c.gds")) == []


@pytest.mark.slow
@pytest.mark.parametrize(("release", "name"), cases(lambda record: record.get("result", {}).get("launches")))
def test_stored_dimensions_still_give_a_board_that_can_be_built(release, name, tmp_path):
    """The lines are their own. Holes and lands are today's, so a launch's size may be moved, with a warning."""
    record = recorded(release, name)
    old = record["result"]
    spec = synth.load_spec(release / "specs" / calls(release)[name][0]).replace(dimensions=old["dimensions"])
    design = synth.synthesize(spec)
    layers = moved_layers(record["copper"], copper_of(design, tmp_path / "c.gds"))  # which checks the board's rules
    moved = [key for key, mm in old["dimensions"].items() if design.dimensions[key] != pytest.approx(mm, abs=1e-6)]
    assert all(parse(key).quantity in OF_A_LAUNCH and key in " ".join(design.warnings) for key in moved)
    assert moved or not {"1", "2"} & set(layers)
    leads = design._results.built.board.leads
    parts = {lead.port.number: lead.launch.connector for lead in leads if lead.launch.connector}
    assert {port: part.name for port, part in parts.items()} == {
        was["port"]: was["connector"] for was in old["launches"]
    }


def test_a_stored_spec_with_dimensions_gives_its_own_copper_after_its_upgrade_step(tmp_path):
    release = Path(__file__).parent / "d9caece"
    spec = synth.load_spec(release / "specs" / "every-dimension.yaml")
    design = synth.synthesize(spec.replace(connector="none", layout__launch="edge", substrate__bond="none"))
    assert moved_layers(recorded(release, "every-dimension")["copper"], copper_of(design, tmp_path / "c.gds")) == []


@pytest.mark.slow
@pytest.mark.parametrize(("release", "name"), cases(lambda record: True))
def test_a_released_call_still_works_and_gives_the_same_files_and_keys(release, name, tmp_path):
    record = recorded(release, name)
    seen = observe(upgraded(release, name, tmp_path / "release"), calls(release)[name], tmp_path / "run")
    if name in REFUSED:
        assert (seen["status"], seen["files"]) == (1, {})
        with pytest.raises(synth.BuildError, match="Tried on the") as refusal:
            synth.synthesize(release / "specs" / calls(release)[name][0])
        assert refusal.value.diagnostic.code == REFUSED[name]
        return
    assert seen["status"] in ((0, 3) if record["status"] == 3 else (record["status"],))
    record.pop("copper", None)
    if "coupler-profile.gbr" in record.get("zip", ()):  # its Gerber files are named as KiCad's now
        record["zip"] = {file: True for file in record["zip"] if not file.endswith(".gbr")}
    for file in ("coupler-pockets.gbr", "coupler-pockets2.gbr"):  # a board with connectors has no pockets
        record.get("zip", {}).pop(file, None)
    assert lost_keys(record, seen) == []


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


def test_the_comparisons_catch_a_lost_key_another_type_and_moved_copper():
    record, seen = (recorded(RELEASES[0], "pcs-dual") for _ in range(2))
    del seen["result"]["feed"]["width"], seen["zip"]["drawing.pdf"], seen["result"]["ports"][0]["x"]
    seen["result"] |= {"new": 1, "name": 5}
    assert lost_keys(record, seen) == ["result.name", "result.feed.width", "result.ports.x", "zip.drawing.pdf"]
    seen["copper"]["1"][0][0][0] += 0.0015
    seen["copper"]["10"][0][2] += 0.0015
    assert moved_layers(record["copper"], seen["copper"]) == ["1", "10"]
