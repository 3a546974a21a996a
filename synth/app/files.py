"""Hands each writer its values, and puts the files on the disk."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from synth.app.atomic import put_in_place
from synth.app.paths import PathName, check_apart, check_paths, check_targets, spare_board
from synth.formats.kinds import TEXT, writer_for

if TYPE_CHECKING:
    from synth.analysis.fit import Comparison
    from synth.app.results import Results


def write_files(results: Results, *paths: PathName) -> list[Path]:
    """Write one file a path, all or none, and return every path written."""
    contents = contents_of(results, None, paths)
    put_in_place(contents)
    return list(contents)


def contents_of(results: Results, comparison: Comparison | None, paths: Sequence[PathName]) -> dict[Path, bytes]:
    """Render each file with any that it brings with it, and show a measurement in those that can."""
    spec = results.design.spec
    check_paths(paths, spec.origin.file, 2 * spec.lines)
    spare_board(paths, spec.origin.board_files)
    contents = {}
    for path in map(Path, paths):
        suffix = path.suffix.lower()
        contents[path] = render(results, suffix, comparison, path.stem)
        if hasattr(writer := writer_for(suffix), "companions"):
            beside = {path.parent / name: data for name, data in writer.companions(results.built, path.stem).items()}
            check_apart(paths, beside, path)
            contents |= beside
    check_targets(contents, spec.origin.file)
    return contents


def render(results: Results, suffix: str, comparison: Comparison | None = None, stem: str = "coupler") -> bytes:
    """Render one file of a kind. Every study that its writer needs is finished here first."""
    design = results.design if suffix in TEXT else results.built
    writer = writer_for(suffix)
    match suffix:
        case ".json":
            data = writer.render(results.built_or_bare, results.study, comparison)
        case ".html":
            data = writer.render(design, results.study, results.with_bends, comparison)
        case ".svg" | ".png":
            data = writer.render(design, results.assessment, suffix[1:])
        case ".cal" | ".h":
            data = writer.render(design, suffix[1:], results.spread.expected)
        case ".kicad_mod" | ".kicad_sym":
            data = writer.render(design, stem)
        case _:
            data = writer.render(design)
    return bytes(data)
