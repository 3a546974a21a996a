"""The kinds of file that can be written, and the check of a path before any work is done."""

import os
import stat
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import product
from pathlib import Path

from synth.app.atomic import cause_of, remove, temporary_name
from synth.core.errors import OutputError
from synth.formats.kinds import KINDS, SCRIPT_HEAD, missing_extra

PathName = str | os.PathLike[str]

# Modules that need not be installed here: EMerge and what it imports, and those that Python or its tools run unasked.
_RESERVED_MODULES = frozenset({
    "cloudpickle", "emerge", "emsutil", "gmsh", "joblib", "llvmlite", "loguru", "msgpack", "numba", "psutil", "pyvista",
    "vtk", "conftest", "setup", "sitecustomize", "synth", "usercustomize",
})  # fmt: skip


def check_paths(paths: Iterable[PathName], spec_path: PathName | int | None = None, ports: int | None = None) -> None:
    """Raise an OutputError with a line for each path that could not be written.

    `spec_path` is the spec's file or its descriptor, and `ports` the coupler's number of ports, where they are known.
    """
    faults: dict[PathName, str | None] = {}
    kinds: dict[str, str] = {}
    for path in paths:
        kind = Path(path).suffix.lower()
        faults[path] = _target_fault(path, spec_path) or kind_fault(kind, ports) or _folder_fault(path)
        faults[path] = faults[path] or (_script_fault(Path(path)) if kind == ".py" else missing_extra(kind))
        if not faults[path] and kinds.setdefault(os.path.realpath(path), kind) != kind:
            faults[path] = "is a link to another output, of another kind"
    _raise(faults)


def check_targets(paths: Iterable[Path], spec_path: PathName) -> None:
    """Check the paths of files whose kind is known, and whose folders will be made."""
    _raise({path: _target_fault(path, spec_path) for path in paths})


def check_apart(paths: Iterable[PathName], companions: Iterable[Path], owner: Path) -> None:
    """Raise an OutputError for a path that is also one of the files that another output brings with it."""
    taken = set(map(os.path.realpath, companions))
    _raise({path: f"is written with {owner}; choose another name" for path in paths if os.path.realpath(path) in taken})


def spare_board(paths: Iterable[PathName], board_files: Iterable[str]) -> None:
    """Raise an OutputError for a path that is the user's own KiCad board, which the spec reads its stack-up from."""
    for path, board_file in product(paths, board_files):
        with suppress(OSError, ValueError):
            if os.path.samefile(path, board_file):
                _raise({path: "is the board that `stackup` reads, which is never overwritten; choose another name"})


def _raise(faults: Mapping[PathName, str | None]) -> None:
    if lines := [f"{os.fspath(path) or '-o'}: {cause}" for path, cause in faults.items() if cause]:
        raise OutputError("\n".join(lines))


def kind_fault(kind: str, ports: int | None) -> str | None:
    """Say why a file with this extension cannot be written, if it cannot."""
    if ports and kind[:2] == ".s" and kind[2:-1].isdigit() and kind != f".s{ports}p":
        return f"this coupler has {ports} ports, so its Touchstone file is .s{ports}p"
    if kind not in KINDS:
        fault = f"`{kind}` is not a kind of file that can be written" if kind else "needs a name and an extension"
        return f"{fault}; use one of {' '.join(KINDS)} (.zip holds the Gerber files)"
    return None


def _target_fault(path: PathName, spec_path: PathName | int | None) -> str | None:
    """Say what is wrong with whatever already has this name."""
    try:
        status = os.stat(path)
    except FileNotFoundError:
        return "names a folder, not a file" if os.fspath(path).endswith(("/", os.sep)) else None
    except (OSError, ValueError) as error:
        return f"cannot be written: {cause_of(error)}"
    with suppress(OSError, ValueError):
        if spec_path is not None and os.path.samestat(status, os.stat(spec_path)):
            return "is the spec itself, which is never overwritten; choose another name"
    if not stat.S_ISREG(status.st_mode):
        return "is a folder, not a file" if stat.S_ISDIR(status.st_mode) else "is not an ordinary file"
    return None if os.access(path, os.W_OK) else "is read-only"


def _script_fault(path: Path) -> str | None:
    """Refuse to replace a program that is not ours, or to write one that Python would import in place of a module."""
    from importlib.metadata import packages_distributions  # slow to load

    modules = {name.lower() for name in (*sys.stdlib_module_names, *packages_distributions(), *_RESERVED_MODULES)}
    for stem in (path.stem, Path(os.path.realpath(path)).stem):
        if stem.lower() in modules or stem.startswith("__"):
            return f"would be imported in place of Python's module `{stem}`; choose another name"
    try:
        with open(path, "rb") as stream:
            head = stream.read(len(SCRIPT_HEAD) - 1)  # without its line's end, which an editor may change
    except FileNotFoundError:
        return None
    except OSError as error:
        return f"cannot be read, to see whether it is a program of yours: {cause_of(error)}"
    if head and head != SCRIPT_HEAD.rstrip().encode():
        return "is a program that synth-coupler did not write, which is never overwritten; choose another name"
    return None


def _folder_fault(path: PathName) -> str | None:
    """Make a file to find out, since permissions do not tell the whole truth on a network or read-only disk."""
    probe = temporary_name(Path(os.path.realpath(path)))
    try:
        probe.touch(exist_ok=False)
    except FileNotFoundError:
        return "its folder does not exist" if not probe.parent.is_dir() else "its folder cannot be written to"
    except OSError as error:
        return f"its folder cannot be written to: {cause_of(error)}"
    finally:
        remove(probe)
    return None
