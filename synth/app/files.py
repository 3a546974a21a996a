"""From a design to files."""

from collections.abc import Iterable, Sequence
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from synth.app.atomic import put_in_place
from synth.app.paths import WRITERS, PathName, check_paths, check_targets, spare_board
from synth.core.pool import on_all_cores

if TYPE_CHECKING:
    from synth.analysis.fit import Comparison
    from synth.synthesis.design import Design

_DRAWN = (".zip", ".png", ".svg")  # slow to draw, and in need of no study, so each may be drawn on another core


def write_files(design: "Design", *paths: PathName) -> list[Path]:
    """Write one file a path, all or none, and return every path written."""
    contents = contents_of(design, None, paths)
    put_in_place(contents)
    return list(contents)


def contents_of(design: "Design", comparison: "Comparison | None", paths: Sequence[PathName]) -> dict[Path, bytes]:
    """What `write_files` puts in place, with a measurement in the files that can show one."""
    check_paths(paths, design.spec.origin.file, 2 * design.spec.lines)
    spare_board(paths, design.spec.origin.board_files)
    given = list(map(Path, paths))
    drawn = [path for path in given if path.suffix.lower() in _DRAWN]
    if drawn:
        _ = design.board  # which is finished when first asked for
    jobs = [job for job in ([path for path in given if path not in drawn], *([path] for path in drawn)) if job]
    done = on_all_cores(lambda job: {path: _with_companions(design, comparison, path) for path in job}, jobs)
    by_path = {path: files for job in done for path, files in job.items()}
    contents = {name: data for path in given for name, data in by_path[path].items()}
    check_targets(contents, design.spec.origin.file)
    return contents


def _with_companions(design: "Design", comparison: "Comparison | None", path: Path) -> dict[Path, bytes]:
    """One file, with any that it brings with it."""
    contents = {path: rendered(design, path.suffix.lower(), comparison, path.stem)}
    if hasattr(writer := _writer(path.suffix.lower()), "companions"):
        contents |= {path.parent / name: data for name, data in writer.companions(design, path.stem).items()}
    return contents


def rendered(design: "Design", suffix: str, comparison: "Comparison | None" = None, stem: str = "coupler") -> bytes:
    """One file of a kind."""
    takes = WRITERS[suffix][1:]
    given: dict[str, object] = {"comparison": comparison, "kind": suffix[1:], "stem": stem}
    if "warnings" in takes:
        given["warnings"] = all_warnings(design, design.warnings)
    data: bytes = _writer(suffix).render(design, *(given[n] if n in given else getattr(design, n) for n in takes))
    return data


def all_warnings(design: "Design", own: Sequence[str]) -> tuple[str, ...]:
    """A design's `own`, and those of every kind of file. Those are of its name, so one in ASCII has none."""
    paths = () if design.spec.name.isascii() else (f"any{suffix}" for suffix in WRITERS)
    return tuple(dict.fromkeys([*own, *file_warnings(design, *paths)]))


def _writer(suffix: str) -> ModuleType:
    return import_module(f"synth.export.{WRITERS[suffix][0]}")


def file_warnings(design: "Design", *paths: PathName) -> list[str]:
    """What files of these kinds cannot hold of the design's name."""
    found: list[str] = []
    for suffix in dict.fromkeys(Path(path).suffix.lower() for path in paths):
        if hasattr(writer := _writer(suffix), "warnings"):
            found += writer.warnings(design, suffix[1:])
    return found


def file_notes(design: "Design", suffixes: Iterable[str]) -> list[str]:
    """What the user must know to use files of these kinds."""
    writers = (writer for writer in map(_writer, suffixes) if hasattr(writer, "notes"))
    return list(dict.fromkeys(note for writer in writers for note in writer.notes(design)))
