"""Any spelling of a spec gives the same spec, and so the same design."""

import json
import random
import re
import runpy
from pathlib import Path

import pytest

from synth import parse_spec, synthesize
from synth.formats import touchstone
from tests.spec.spellings import random_file, random_spec, understood


@pytest.mark.parametrize("seed", range(10))
def test_any_spelling_gives_the_spec_that_was_meant(seed):
    rng = random.Random(seed)
    for _ in range(50):
        tree, meant = random_spec(rng)
        data = random_file(rng, tree)
        assert understood(parse_spec(data)) == meant, data


@pytest.mark.parametrize("seed", range(3))
def test_any_spelling_gives_the_same_files(seed):
    rng = random.Random(seed)
    tree, _ = random_spec(rng)
    designs = [synthesize(parse_spec(random_file(rng, tree)), "cohn") for _ in range(2)]
    assert designs[0].spec.origin.text != designs[1].spec.origin.text
    results = (json.dumps(each.to_dict() | {"spec": None}) for each in designs)
    unplaced = (re.sub(r"<spec>:\d+", "<spec>", each) for each in results)  # a warning names its line
    first, second = zip(unplaced, (touchstone.render(each._results.design) for each in designs), strict=True)
    assert first == second


def test_a_short_fuzz_finds_only_clean_refusals():
    fuzzer = runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "fuzz_spec.py"))
    outcomes = [fuzzer["judge"](fuzzer["case"](seed)) for seed in range(300)]
    assert set(outcomes) == {"read", "refused"}
