"""The shortest spec gets the best board, every file describes that board, and there is one verdict on it."""

import html
import json
import re
from functools import cache

import numpy as np
import pytest
import skrf

import synth
from scripts.samples import three_lines
from synth.app.cli.command import main
from synth.spec.keys import json_schema
from tests.designs import designed
from tests.marks import exhaustive

SHORTEST = {"band": "2.2-2.6 GHz", "coupling": "20 dB", "substrate": "RO4350B"}
# Each default as the manual gives it, for a board of this laminate.
DEFAULTS = {
    "name": "coupler",
    "impedance": "50 ohm",
    "coupled_impedance": "50 ohm",
    "direction": "forward",
    "geometry": "edge",
    "crossover": False,
    "sections": 1,
    "fab": "generic",
    "units": "mm",
    "temperature": [-40, 85],
    "load_swr": 2,
    "duty": "100 %",
    "cooling": "air",
    "substrate.ground_spacing": "1.524 mm",
    "substrate.copper": "1 oz",
    "substrate.conductivity": 5.8e7,
    "substrate.roughness": "smooth",
    "substrate.bond": "auto",
    "sweep.points": 201,
    "layout.bend": "mitre",
    "layout.vias": True,
    "layout.fence": True,
    "layout.holes": True,
    "layout.coupon": False,
    "layout.terminate": [],
    "layout.etch_allowance": 0,
    "rules.min_width": "0.1 mm",
    "rules.min_gap": "0.1 mm",
    "rules.min_drill": "0.4 mm",
    "rules.via_clearance": "0.2 mm",
    "rules.max_aspect": 10,
    "rules.edge_clearance": "0.3 mm",
    "tolerances.etch": "25 um",
    "tolerances.er": 0.05,
    "tolerances.registration": "50 um",
    "tolerances.drill_position": "50 um",
    "tolerances.drill_size": "25 um",
    "tolerances.copper": "10 %",
    "tolerances.others": "usual",
    "tolerances.boards": 10000,
}
OF_PLANAR = {"model": "planar", "connector": "SMA", "layout.launch": "via", "tolerances.connector": [0.01, 0.003]}


def with_keys(spec, keys):
    """A copy with these dotted keys, as a user would type them."""
    spec = json.loads(json.dumps(spec))
    for key, value in keys.items():
        group, _, name = key.rpartition(".")
        if group == "substrate" and isinstance(spec[group], str):
            spec[group] = {"material": spec[group]}
        (spec.setdefault(group, {}) if group else spec)[name] = value
    return spec


def seeded(seed, model):
    """A spec on RO4350B, and the default of each key for it."""
    random = np.random.default_rng(seed)
    low = int(random.uniform(800, 3000))
    spec = SHORTEST | {"band": f"{low}-{low + 100} MHz", "coupling": f"{random.uniform(15, 35):.1f} dB"}
    layer = synth.parse_spec(spec).stack.core
    material = {
        "substrate.er": layer.er,
        "substrate.er_in_plane": layer.er,
        "substrate.loss_tangent": layer.loss_tangent,
    }
    defaults = DEFAULTS | material | {"sweep.from": f"{low / 2} MHz", "sweep.to": f"{1.5 * (low + 100)} MHz"}
    if model == "planar":
        return spec, defaults | OF_PLANAR
    return spec | {"model": model}, defaults | {"layout.launch": "none", "connector": "none"}


def gds_of(spec, folder):
    (path,) = synth.write(synth.synthesize(spec), folder / "c.gds")
    return path.read_bytes()


@pytest.mark.parametrize("model", ["planar", "field", "cohn"])
@pytest.mark.parametrize("seed", range(3))
def test_typing_any_default_gives_the_same_spec(seed, model):
    """A design is a function of its spec, whose text and line numbers serve only the messages."""
    spec, defaults = seeded(seed, model)
    omitted = synth.parse_spec(spec)
    assert [key for key, value in defaults.items() if synth.parse_spec(with_keys(spec, {key: value})) != omitted] == []


@pytest.mark.parametrize(
    ("seed", "model"), [(0, "field"), (1, "field"), (2, "cohn"), pytest.param(3, "planar", marks=pytest.mark.slow)]
)
def test_typing_the_defaults_changes_no_byte_of_the_gds_file(seed, model, tmp_path):
    spec, defaults = seeded(seed, model)
    omitted, random = gds_of(spec, tmp_path), np.random.default_rng(seed)
    some = {key: value for key, value in defaults.items() if random.random() < 0.5}
    assert gds_of(with_keys(spec, defaults), tmp_path) == omitted == gds_of(with_keys(spec, some), tmp_path)


def test_every_key_with_a_fixed_default_is_among_those_typed():
    def keys(schema, path=""):
        for name, inner in (
            next((each for each in schema.get("anyOf", ()) if "properties" in each), schema)
            .get("properties", {})
            .items()
        ):
            yield f"{path}{name}", inner.get("description", "")
            yield from keys(inner, f"{name}.") if not path and name != "connector" else ()

    stated = {key for key, about in keys(json_schema()) if re.search(r"Default: [\d\[]|Default: (true|false)", about)}
    assert len(stated) > 10 and stated <= seeded(0, "planar")[1].keys()


@cache
def shortest():
    return designed(SHORTEST)


def test_the_shortest_spec_orders_the_board_that_its_files_describe(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "spec.yaml").write_text("band: 2.2-2.6 GHz\ncoupling: 20 dB\nsubstrate: RO4350B\n")
    assert main(["spec.yaml", "-o", "coupler.gds", "-o", "coupler.zip", "-o", "c.s4p", "-o", "c.json"]) == 0
    assert capsys.readouterr().err == ""
    result, levels = json.loads((tmp_path / "c.json").read_text()), -skrf.Network("c.s4p")["2.2-2.6ghz"].s_db
    (built,) = result["performance"]["as_built"]["couplings"]
    assert [layer["material"] for layer in result["stack"]["layers"]] == ["RO4350B", "RO4450F", "RO4350B"]
    assert (len(result["launches"]), result["fab"]) == (4, "generic")
    assert (built["min_db"] + built["max_db"]) / 2 == pytest.approx(20, abs=0.01) and built["directivity_db"] > 55
    assert (levels[:, 2, 0].min(), levels[:, 2, 0].max()) == pytest.approx(
        (built["min_db"], built["max_db"]), abs=0.002
    )
    assert (levels[:, 3, 0] - levels[:, 2, 0]).min() == pytest.approx(built["directivity_db"], abs=0.5)


@pytest.mark.slow
@pytest.mark.parametrize(
    "spec",
    [
        {"band": "2.9-3.1 GHz", "coupling": "36 dB", "substrate": "RO3006"},  # its bond has a lower er than its cores
        {"band": "578-585 MHz", "coupling": "26.4 dB", "substrate": "Aisler 4-layer HD"},  # its vias have no room
        *(three_lines(seed) for seed in range(100, 103)),
        *(exhaustive(three_lines(seed)) for seed in range(103, 112)),
    ],
    ids=lambda spec: "-".join(spec.values()),
)
def test_three_lines_give_a_centred_board_with_40_db(spec):
    design = designed(spec)
    (built,) = design.as_built.couplings
    assert design.board.leads and built.directivity_db > 40
    assert built.middle_db == pytest.approx(design.spec.couplings[0], abs=0.05)


RESONANT = {"band": "3.3-3.6 GHz", "coupling": "20 dB", "substrate": {"material": "5880", "ground_spacing": "6.35 mm"}}
BEYOND = {"band": "29.1 GHz", "coupling": "20 dB", "substrate": {"material": "RO3010", "ground_spacing": "1.28 mm"}}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spec", "code"),
    [
        (RESONANT, "resonance"),
        exhaustive({**SHORTEST, "band": "15 GHz", "substrate": "JLC04161H-7628"}, "resonance"),
        (BEYOND, "beyond-model"),
        exhaustive(BEYOND | {"band": "28.6 GHz", "require": {"directivity": 20}}, "beyond-model"),
    ],
)
def test_a_board_too_thick_for_its_band_is_refused_with_one_that_works(spec, code):
    with pytest.raises(synth.BuildError) as refusal:
        synth.synthesize(spec)
    assert refusal.value.diagnostic.code == code
    design = designed(synth.parse_spec(spec).replace(**refusal.value.diagnostic.fixes[0].change))
    assert design.model == "planar" and design.board.resonance > 1.05 * design.spec.band[1]
    assert design.as_built.couplings[0].middle_db == pytest.approx(20, abs=0.1)


def test_the_field_model_still_answers_beyond_the_planar_one():
    design = synth.synthesize(BEYOND, "field")
    assert design.performance.couplings[0].centre_db == pytest.approx(20, abs=0.05)
    assert "resonance" in [diagnostic.code for diagnostic in design.diagnostics]


QUICK = SHORTEST | {"model": "field", "tolerances": {"boards": 500}}
GIVEN = {
    "dimensions": {"W1": 5.0, "S1": 2.0, "W2": 5.0, "P": 15},
    "layout": {"launch": "none"},
    "tolerances": {"boards": 50},
}


@pytest.mark.parametrize(
    ("spec", "grade", "missed"),
    [
        (QUICK | {"require": {"coupling_tolerance": "0.3 dB", "yield": "95 %"}}, "bad", ["yield"]),
        (QUICK | {"require": {"power": "5 kW"}}, "bad", ["power rating"]),
        (QUICK | {"require": {"directivity": "90 dB"}}, "bad", ["directivity"]),
        pytest.param(RESONANT | GIVEN, "bad", ["resonance"], marks=pytest.mark.slow),
        (QUICK | {"require": {"coupling_tolerance": "0.3 dB"}}, "fair", []),
        pytest.param(
            SHORTEST | GIVEN | {"dimensions": {"W1": 0.8, "S1": 0.2, "W2": 0.8, "P": 16}},
            "fair",
            [],
            marks=pytest.mark.slow,
        ),
        pytest.param(
            SHORTEST | {"require": {"coupling_tolerance": "2 dB", "directivity": "20 dB", "yield": "95 %"}},
            "good",
            [],
            marks=pytest.mark.slow,
        ),
    ],
)
def test_the_exit_status_the_summary_the_report_and_the_json_give_one_verdict(spec, grade, missed, tmp_path, capsys):
    paths = [tmp_path / name for name in ("spec.json", "c.json", "c.html")]
    paths[0].write_text(json.dumps(spec))
    status = main([str(paths[0]), "-o", str(paths[1]), "-o", str(paths[2])])
    printed, result, report = (
        capsys.readouterr().out,
        json.loads(paths[1].read_text()),
        html.unescape(paths[2].read_text()),
    )
    assert (status, result["verdict"], bool(result["performance"]["unmet"])) == (
        3 if missed else 0,
        grade,
        bool(missed),
    )
    headline = re.search(r"<strong>(Verdict: .*?)</strong>", report)[1]
    assert headline.startswith(f"Verdict: {grade}.") and headline in " ".join(printed.split())
    assert re.findall(r"^  ([a-z ]+?)(?:,|  ).* missed$", printed, re.MULTILINE) == missed
    assert re.search(rf"yield +{100 * result['tolerance']['yield']:.1f} %", printed)
    assert "meets" not in headline or not missed


def test_the_echoes_are_said_to_cancel_only_where_they_do():
    """Like reflections at every connector add to the leak, unless the leads stagger them."""
    staggered = shortest()
    alike = designed(SHORTEST | {"dimensions": {**staggered.dimensions, "LL3": staggered.dimensions["LL1"] + 7}})
    for design, cancels in ((staggered, True), (alike, False)):
        s = design.prediction.lossless.s[len(design.prediction.lossless.s) // 2]
        echoes = abs(s[3, 1] * s[1, 0] + s[3, 2] * s[2, 0]) / abs(s[2, 0])
        assert (echoes < 0.35, any("echoes cancel" in note for note in design.all_notes)) == (cancels, cancels)
