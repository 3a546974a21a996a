"""Whether a design's result, loaded again, writes the same files."""

import pickle

import pytest

import synth

KINDS = (".json", ".csv", ".gds", ".s4p")


def written(design, folder, kinds=KINDS):
    folder.mkdir()
    paths = (folder / f"c{kind}".replace("s4p", f"s{len(design.network.impedances)}p") for kind in kinds)
    return {path.name: path.read_bytes() for path in synth.write(design, *paths)}


def differing(design, folder, kinds=KINDS):
    """The files that are not written again byte for byte, by the loaded design after it has been pickled."""
    before = written(design, folder / "first", kinds)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("synth.synthesis.copper.tune", lambda *_: pytest.fail("it tuned"))
        loaded = pickle.loads(pickle.dumps(synth.load_design(folder / "first" / "c.json")))
        after = written(loaded, folder / "second", kinds)
    assert (loaded.warnings, loaded.unmet, repr(loaded)) == (design.warnings, design.unmet, repr(design))
    return [name for name in before | after if before.get(name) != after.get(name)]
