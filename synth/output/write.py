"""From a design to files."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from synth.cores import on_all_cores
from synth.output.atomic import put_in_place
from synth.output.paths import WRITERS, PathName, check_paths, check_targets, spare_board

if TYPE_CHECKING:
    from synth.design.result import Design
    from synth.study.fit import Comparison

_DRAWN = (".zip", ".png", ".svg")  # slow to draw, and in need of no study, so each may be drawn on another core


def write(design: "Design", *paths: PathName) -> list[Path]:
    """Write one file a path, of the kind that its extension names, and return every path written.

    A KiCad board brings its project files with it. On an OutputError, or an interruption, nothing has changed.
    """
    return write_compared(design, None, *paths)


def write_compared(design: "Design", comparison: "Comparison | None", *paths: PathName) -> list[Path]:
    """As `write`, with a measurement in the files that can show one."""
    check_paths(paths, design.spec.origin.file, 2 * design.spec.lines)
    spare_board(paths, design.spec.origin.board_files)
    given = list(map(Path, paths))
    drawn = [path for path in given if path.suffix.lower() in _DRAWN]
    if drawn:
        _ = design.board  # which is finished when first asked for
    jobs = [job for job in ([path for path in given if path not in drawn], *([path] for path in drawn)) if job]
    done = on_all_cores(lambda job: {path: _rendered(design, comparison, path) for path in job}, jobs)
    by_path = {path: files for job in done for path, files in job.items()}
    contents = {name: data for path in given for name, data in by_path[path].items()}
    check_targets(contents, design.spec.origin.file)
    put_in_place(contents)
    return list(contents)


def _rendered(design: "Design", comparison: "Comparison | None", path: Path) -> dict[Path, bytes]:
    """One file, with any that it brings with it."""
    module, *takes = WRITERS[path.suffix.lower()]
    writer = import_module(f"synth.export.{module}")
    given = {"comparison": comparison, "kind": path.suffix[1:].lower()}
    values = (given[name] if name in given else getattr(design, name) for name in takes)
    contents = {path: writer.render(design, *values)}
    if hasattr(writer, "companions"):
        contents |= {path.parent / name: data for name, data in writer.companions(design, path.stem).items()}
    return contents


def file_warnings(design: "Design", *paths: PathName) -> list[str]:
    """What files of these kinds cannot hold of the design."""
    found: list[str] = []
    for suffix in dict.fromkeys(Path(path).suffix.lower() for path in paths):
        writer = import_module(f"synth.export.{WRITERS[suffix][0]}")
        if hasattr(writer, "warnings"):
            found += writer.warnings(design, suffix[1:])
    return found
