"""Files appear whole and together, or not at all."""

import errno
import os
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from synth import OutputError, load_spec, synthesize, write
from synth.app.atomic import put_in_place
from synth.app.paths import check_paths
from synth.formats.tables import dimension_rows
from synth.formats.text import ascii_line, one_line

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX links and permissions")


@pytest.fixture(scope="module")
def design():
    return synthesize(load_spec(Path(__file__).parents[2] / "layouts" / "pcs-dual.yaml"), "cohn")


def contents(folder):
    return {str(path.relative_to(folder)): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@contextmanager
def ordinary_user():
    """Root may write anywhere, so a test of permissions gives that up for a moment."""
    root = os.getuid() == 0
    if root:
        os.setresuid(65534, 65534, 0)
    try:
        yield
    finally:
        if root:
            os.setresuid(0, 0, 0)


def test_each_extension_gets_its_writer(design, tmp_path):
    paths = [tmp_path / "a b.JSON", tmp_path / "ü.s6p", tmp_path / f"{'n' * 250}.csv"]
    assert write(design, *paths, str(paths[0])) == paths
    assert sorted(tmp_path.iterdir()) == sorted(paths)
    assert paths[0].read_bytes().startswith(b"{") and paths[1].read_bytes().startswith(b"!")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("c.gbr", "use one of .gds"),
        ("coupler", "needs a name and an extension"),
        ("c.s4p", "has 6 ports, so its Touchstone file is .s6p"),
        ("c.s2p", "has 6 ports"),
        ("absent/c.gds", "folder does not exist"),
        ("spec.json/c.gds", "cannot be written"),
        ("folder.gds", "is a folder"),
        ("c.gds/", "names a folder"),
        ("n" * 300 + ".gds", "cannot be written"),
        ("a\0.gds", "cannot be written"),
        ("spec.json", "is the spec itself"),
        ("folder.gds/../spec.json", "is the spec itself"),
    ],
)
def test_bad_paths(name, cause, tmp_path):
    (tmp_path / "folder.gds").mkdir()
    (tmp_path / "spec.json").write_text("{}")
    before = contents(tmp_path)
    with pytest.raises(OutputError, match=cause):
        check_paths([tmp_path / "good.gds", f"{tmp_path}/{name}"], tmp_path / "spec.json", 6)
    assert contents(tmp_path) == before


@posix
@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_the_spec_is_safe_under_another_name(link, tmp_path):
    mine = b"band: 2 GHz\ncoupling: 20 dB\nsubstrate: RO4350B\n"
    (tmp_path / "spec.yaml").write_bytes(mine)
    link(tmp_path / "spec.yaml", tmp_path / "out.json")
    design = synthesize(tmp_path / "spec.yaml", "cohn")
    with pytest.raises(OutputError, match="is the spec itself"):
        write(design, tmp_path / "out.json")
    assert contents(tmp_path) == {"spec.yaml": mine, "out.json": mine}


@posix
def test_a_pipe_is_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "c.gds")
    with pytest.raises(OutputError, match="not an ordinary file"):
        check_paths([tmp_path / "c.gds"])


@pytest.mark.skipif(not hasattr(os, "setresuid"), reason="needs POSIX permissions")
def test_an_unwritable_folder_and_a_read_only_file():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "old.gds").touch(0o444)
        folder.chmod(0o555)
        with ordinary_user(), pytest.raises(OutputError) as caught:
            check_paths([folder / "new.gds", folder / "old.gds"])
    first, second = str(caught.value).splitlines()
    assert "new.gds: its folder cannot be written to" in first
    assert second.endswith("old.gds: is read-only")


@posix
def test_a_replaced_file_keeps_its_link_and_its_mode(tmp_path):
    (tmp_path / "real").touch(0o600)
    (tmp_path / "link").symlink_to("real")
    put_in_place({tmp_path / "link": b"new"})
    assert contents(tmp_path) == {"real": b"new", "link": b"new"}
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "real").stat().st_mode & 0o777 == 0o600


def test_a_writer_that_fails_leaves_nothing(design, tmp_path, monkeypatch):
    monkeypatch.setattr(dimension_rows, "render", lambda design: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        write(design, tmp_path / "c.json", tmp_path / "c.csv")
    assert contents(tmp_path) == {}


@pytest.mark.parametrize("hard_links", [True, False])
@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
@pytest.mark.parametrize(("step", "done"), [("fsync", False), ("replace", False), ("replace", True)])
@pytest.mark.parametrize("nth", range(3))
def test_a_failure_at_any_step_changes_nothing(nth, step, done, failure, hard_links, tmp_path, monkeypatch):
    (tmp_path / "first").write_bytes(b"old 1")
    (tmp_path / "last").write_bytes(b"old 3")
    real, calls = getattr(os, step), iter(range(99))

    def failing(*arguments):
        if next(calls) != nth:
            return real(*arguments)
        if done:
            real(*arguments)
        raise failure

    def no_link(*arguments):
        raise PermissionError

    monkeypatch.setattr(os, step, failing)
    if not hard_links:
        monkeypatch.setattr(os, "link", no_link)
    with pytest.raises(OutputError if isinstance(failure, OSError) else KeyboardInterrupt):
        put_in_place({tmp_path / name: b"new" for name in ("first", "library/deep/fresh", "last")})
    assert contents(tmp_path) == {"first": b"old 1", "last": b"old 3"}


def test_a_name_is_made_fit_for_one_line():
    name = " Größe\r\n50 Ω\t±1 µm\x00\u202e 耦\u2028x"
    assert one_line(name) == "Größe 50 Ω ±1 µm 耦 x"
    assert ascii_line(name) == "Grosse 50 ohm +/-1 um Ou x"
