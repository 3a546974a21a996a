"""Hands each writer its values, and puts the files on the disk."""

from __future__ import annotations

import operator
from collections import ChainMap
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from synth.app.atomic import put_in_place
from synth.app.paths import PathName, check_apart, check_paths, check_targets, spare_board
from synth.formats.kinds import TEXT, writer_for

if TYPE_CHECKING:
    from synth.analysis.fit import Comparison
    from synth.app.results import Results
    from synth.synthesis.design import BuiltDesign

_SLOW = (".zip", ".dxf")  # a STEP file is slower still, and takes all the cores itself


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
    for path, data in _rendered(results, comparison, list(map(Path, paths))).items():
        contents[path] = data
        if hasattr(writer := writer_for(path.suffix.lower()), "companions"):
            beside = {path.parent / name: data for name, data in writer.companions(results.built, path.stem).items()}
            check_apart(paths, beside, path)
            contents |= beside
    check_targets(contents, spec.origin.file)
    return contents


def _rendered(results: Results, comparison: Comparison | None, paths: Sequence[Path]) -> dict[Path, bytes]:
    """Render each file. Those that are slow and need only the board go to any workers, while this does the rest."""
    from synth.core.pool import on_all_cores  # slow to load for a command that only answers a wrong call

    aside = [path for path in paths if path.suffix.lower() in _SLOW]
    here = [path for path in paths if path not in aside]
    jobs = [partial(_of_results, results, comparison, here)] if here else []
    jobs += [partial(_of_board, results.built, path) for path in aside]
    files = ChainMap(*on_all_cores(operator.call, jobs))
    return {path: files[path] for path in paths}


def _of_results(results: Results, comparison: Comparison | None, paths: Sequence[Path]) -> dict[Path, bytes]:
    return {path: render(results, path.suffix.lower(), comparison, path.stem) for path in paths}


def _of_board(design: BuiltDesign, path: Path) -> dict[Path, bytes]:
    return {path: bytes(writer_for(path.suffix.lower()).render(design))}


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
