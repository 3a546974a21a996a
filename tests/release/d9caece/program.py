"""A program written against commit d9caece. It uses every public name. Its figures hold for any right design."""

import dataclasses
import json
from collections.abc import Mapping
from pathlib import Path

import synth
from synth import BuildError, CouplerError, Design, OutputError, Spec, SpecError

NAMES = "BuildError CouplerError Design OutputError Spec SpecError __version__ load_spec parse_spec synthesize write"
assert set(NAMES.split()) <= set(synth.__all__)
assert isinstance(synth.__version__, str)

# Every way to read a spec.
path = Path("pcs-dual.yaml")
spec = synth.load_spec(path)
assert isinstance(spec, Spec)
assert spec == synth.load_spec(path=str(path), encoding="utf-8")
assert spec == synth.parse_spec(path.read_text())
assert spec == synth.parse_spec(source=path.read_bytes(), file="mine.yaml", encoding="cp1252")
plain = {"band": "1.7-2 GHz", "substrate": {"er": 2.2, "ground_spacing": 3, "copper": 0}}

# A design, and each of its attributes.
design = synth.synthesize(spec, model="field")
assert isinstance(design, Design)
assert (design.spec, design.model, type(design.model)) == (spec, "field", str)
assert isinstance(design.dimensions, Mapping)
assert list(design.dimensions) == ["W1", "S1", "W2", "S2", "W3", "P"]
assert abs(design.dimensions["P"] - 27.3135) < 0.05
assert design.dimensions.get("VX1") is None and design.dimensions.get("no key", 1) == 1 and 5 not in design.dimensions
assert design.dimensions == dict(design.dimensions) and hash(design.dimensions) == hash(design.dimensions)

first, second = design.targets
assert (first.coupling_db, second.coupling_db) == (20, 30)
assert abs(first.zoe[0] - 55.277) < 1e-3 and abs(first.zoo[0] - 45.227) < 1e-3
assert all(getattr(first.split, name) > 0 for name in ("yoe_a", "yoo_a", "yoe_b", "yoo_b", "zoe", "zoo", "z0_b2"))
(section,) = design.sections
assert (section.length, section.widths[0], section.gaps[1]) == tuple(design.dimensions[k] for k in ("P", "W1", "S2"))
assert abs(section.admittance[1][1] - 0.02) < 1e-3

for performance in (design.performance, design.with_loss):
    coupling = performance.couplings[1]
    assert (coupling.port, coupling.isolated_port) == (3, 6)
    assert 29.9 < coupling.min_db <= coupling.centre_db <= coupling.max_db < 30.1
    assert coupling.directivity_db > 40 and abs(coupling.phase_degrees - 90) < 1
    assert len(performance.return_loss_db) == 6 and min(performance.return_loss_db) > 35
    assert 0 <= performance.dissipation_db < performance.insertion_loss_db < 0.1

network = design.network
assert network.s.shape == (len(network.frequencies), 6, 6) and tuple(network.impedances) == (50,) * 6
assert abs(abs(network.s[list(network.frequencies).index(1.85e9), 0, 1]) - 0.1) < 1e-3
assert design.omissions and design.unmet == ()
assert all(isinstance(sentence, str) for sentence in (*design.omissions, *design.warnings))
for value, name in ((design, "model"), (spec, "name"), (design.performance, "couplings")):
    try:
        setattr(value, name, None)
    except dataclasses.FrozenInstanceError:
        continue
    raise AssertionError("values are frozen")

# Stored dimensions go back into a spec, and `progress` is called with text.
steps = []
again = synth.synthesize(synth.parse_spec({**plain, "coupling": 20}), "cohn", None)
stored = synth.parse_spec({**plain, "dimensions": again.dimensions, "require": {"directivity": 60}})
drawn = synth.synthesize(spec=stored, model=None, progress=steps.append)
assert drawn.model == "planar" and len(drawn.unmet) == 1
assert again.dimensions.items() <= drawn.dimensions.items()  # with those of the launches, which it gets by default
assert steps and all(isinstance(step, str) for step in steps)

# Files.
assert synth.write(design, "mine.gds", Path("mine.json")) == [Path("mine.gds"), Path("mine.json")]
assert json.loads(Path("mine.json").read_text())["dimensions"] == dict(design.dimensions)
assert synth.write(design=design) == []

# Errors.
for kind, status, call in (
    (SpecError, 2, lambda: synth.parse_spec("band: 2")),
    (SpecError, 2, lambda: synth.load_spec("absent.yaml")),
    (SpecError, 2, lambda: synth.synthesize(spec, model="best")),
    (BuildError, 1, lambda: synth.synthesize(synth.parse_spec({**plain, "coupling": "3 dB"}))),
    (OutputError, 2, lambda: synth.write(design, "mine.gbr")),
):
    try:
        call()
    except CouplerError as error:
        assert isinstance(error, kind) and error.exit_status == status and str(error)
    else:
        raise AssertionError(f"no {kind.__name__}")
assert BuildError("why", key="band").key == "band"
