"""Past each limit comes a clear refusal, from a process with little memory and little processor time."""

import os
import subprocess
import sys

import pytest

from synth import BuildError, parse_spec, synthesize
from synth.core import limits
from tests.spec.samples import CLEAN, changed, faults, layered

resource = pytest.importorskip("resource")

BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 11)
)
LONG = limits.MAX_BYTES - 1000
PAST = {
    "size": (CLEAN + "#" * limits.MAX_BYTES, "256 KiB"),
    "nested lists": ("band: " + "[" * LONG, "16 deep"),
    "nested blocks": ("band:\n" + "- " * (LONG // 2), "16 deep"),
    "alias bomb": (BOMB, "5000 values"),
    "aliases": ("a: &a 1\nb: [" + "*a, " * 101 + "]", "100 aliases"),
    "values": ("band: [" + "1, " * (LONG // 3) + "]", "5000 values"),
    "digits": (changed("impedance: " + "9" * LONG), "200 characters"),
    "name": (changed("name: " + "a " * (LONG // 2)), "200 characters"),
    "layers": (layered(*["{er: 2, thickness: 1}"] * 33), "limit is 32"),
    "sections": (changed("sections: 1000001"), "limit of 9"),
    "points": (changed("sweep: {points: 1e9}"), "limit of 20001"),
    "boards": (changed("tolerances: {boards: 1e12}"), "limit of 1000000"),
}


def capped(path, *flags, memory=512 << 20):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
        resource.setrlimit(resource.RLIMIT_CPU, (20, 20))

    env = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    return subprocess.run(
        [sys.executable, "-m", "synth", path, *flags], preexec_fn=cap, env=env, capture_output=True, text=True
    )


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap on memory")
@pytest.mark.parametrize("case", PAST)
def test_past_a_limit(case, tmp_path):
    text, limit = PAST[case]
    (tmp_path / "s.yaml").write_text(text)
    done = capped(tmp_path / "s.yaml")
    assert done.returncode == 2
    assert limit in done.stderr
    assert len(done.stderr) < 400


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap on memory")
def test_past_the_limit_on_vias(tmp_path):
    (tmp_path / "s.yaml").write_text(changed("band: 100 kHz"))
    done = capped(tmp_path / "s.yaml", "--model", "cohn", "-o", tmp_path / "c.gds", memory=1 << 30)
    assert done.returncode == 1
    assert "more than 5000 vias" in done.stderr


def test_past_the_limit_on_unknowns(monkeypatch):
    # The solver keeps even long lines under the real limit.
    monkeypatch.setattr("synth.solvers.planar.moments.MAX_UNKNOWNS", 10)
    with pytest.raises(BuildError, match=r"unknowns.*`model: field`"):
        synthesize(parse_spec(CLEAN), "planar")


def test_at_the_limits():
    text = changed("sections: 9", "sweep: {points: 20001}", "tolerances: {boards: 1000000}", "name: " + "n" * 200)
    spec = parse_spec(text.ljust(limits.MAX_BYTES, "#"))
    assert (spec.sections, spec.sweep.points, spec.boards, len(spec.name)) == (9, 20001, 1_000_000, 200)


def test_a_flood_of_faults_is_cut_short():
    messages = faults(CLEAN + "".join(f"key{n}: 1\n" for n in range(200)))
    assert messages[-1] == "s.yaml: and 140 more faults"
