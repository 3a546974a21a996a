"""Which writer makes which file, and putting the files in place: all of them, or none."""

import importlib
import os
import secrets
import shutil
import stat
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from synth.errors import OutputError

if TYPE_CHECKING:
    from synth.result import Design
    from synth.study.fit import Comparison

PathName = str | os.PathLike[str]

# Modules of this package, each with `render(design) -> bytes`, and imported only when asked for.
WRITERS = {
    ".gds": "gds",
    ".dxf": "dxf",
    ".svg": "svg",
    ".png": "png",
    ".json": "result_json",
    ".csv": "table",
    ".s4p": "touchstone",
    ".s6p": "touchstone",
    ".html": "report",
    ".kicad_pcb": "kicad",
    ".zip": "package",
}
_SHOW_MEASUREMENTS = (".json", ".html")  # their `render` takes a comparison too


def write(design: "Design", *paths: PathName) -> list[Path]:
    """Write one file a path, of the kind that its extension names, and return every path written.

    A KiCad board brings its project files with it. On an OutputError, or an interruption, nothing has changed.
    """
    return write_compared(design, None, *paths)


def write_compared(design: "Design", comparison: "Comparison | None", *paths: PathName) -> list[Path]:
    """As `write`, with a measurement in the files that can show one."""
    spec_path = design.spec.origin.file
    check_paths(paths, spec_path, 2 * design.spec.lines)
    contents: dict[Path, bytes] = {}
    for path in map(Path, paths):
        writer = importlib.import_module(f"synth.export.{WRITERS[path.suffix.lower()]}")
        measured = [comparison] if comparison and path.suffix.lower() in _SHOW_MEASUREMENTS else []
        contents[path] = writer.render(design, *measured)
        if hasattr(writer, "companions"):
            contents |= {path.parent / name: data for name, data in writer.companions(design, path.stem).items()}
    _raise({path: _target_fault(path, spec_path) for path in contents})
    put_in_place(contents)
    return list(contents)


def check_paths(paths: Iterable[PathName], spec_path: PathName | int | None = None, ports: int | None = None) -> None:
    """Raise an OutputError with a line for each path that could not be written.

    `spec_path` is the spec's file or its descriptor, and `ports` the coupler's number of ports, where they are known.
    """
    faults: dict[PathName, str | None] = {}
    kinds: dict[str, str] = {}
    for path in paths:
        kind = Path(path).suffix.lower()
        faults[path] = _target_fault(path, spec_path) or _kind_fault(kind, ports) or _folder_fault(path)
        if not faults[path] and kinds.setdefault(os.path.realpath(path), kind) != kind:
            faults[path] = "is a link to another output, of another kind"
    _raise(faults)


def _raise(faults: Mapping[PathName, str | None] | Mapping[Path, str | None]) -> None:
    if lines := [f"{os.fspath(path) or '-o'}: {cause}" for path, cause in faults.items() if cause]:
        raise OutputError("\n".join(lines))


def _kind_fault(kind: str, ports: int | None) -> str | None:
    if ports and kind[:2] == ".s" and kind[2:-1].isdigit() and kind != f".s{ports}p":
        return f"this coupler has {ports} ports, so its Touchstone file is .s{ports}p"
    if kind not in WRITERS:
        fault = f"`{kind}` is not a kind of file that can be written" if kind else "needs a name and an extension"
        return f"{fault}; use one of {' '.join(WRITERS)} (.zip holds the Gerber files)"
    return None


def _target_fault(path: PathName, spec_path: PathName | int | None) -> str | None:
    """What is wrong with whatever already has this name."""
    try:
        status = os.stat(path)
    except FileNotFoundError:
        return "names a folder, not a file" if os.fspath(path).endswith(("/", os.sep)) else None
    except (OSError, ValueError) as error:
        return f"cannot be written: {_cause(error)}"
    with suppress(OSError, ValueError):
        if spec_path is not None and os.path.samestat(status, os.stat(spec_path)):
            return "is the spec itself, which is never overwritten; choose another name"
    if not stat.S_ISREG(status.st_mode):
        return "is a folder, not a file" if stat.S_ISDIR(status.st_mode) else "is not an ordinary file"
    return None if os.access(path, os.W_OK) else "is read-only"


def _folder_fault(path: PathName) -> str | None:
    """Permissions do not tell the whole truth on a network or read-only disk, so a file is made to find out."""
    probe = _beside(Path(os.path.realpath(path)))
    try:
        probe.touch(exist_ok=False)
    except FileNotFoundError:
        return "its folder does not exist" if not probe.parent.is_dir() else "its folder cannot be written to"
    except OSError as error:
        return f"its folder cannot be written to: {_cause(error)}"
    finally:
        _remove(probe)
    return None


@dataclass
class _Swap:
    """One file on its way into place."""

    name: Path  # as the caller gave it
    target: Path  # with links followed
    new: Path
    old: Path
    started: bool = False

    def stage(self, data: bytes) -> None:
        with open(self.new, "xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())  # a full disk may show itself only here
        if self.target.exists():
            with suppress(OSError):
                shutil.copymode(self.target, self.new)
            try:
                os.link(self.target, self.old)
            except OSError:  # a disk with no hard links
                shutil.copy2(self.target, self.old)

    def commit(self) -> None:
        self.started = True
        os.replace(self.new, self.target)

    def undo(self) -> None:
        if self.started and not self.new.exists():
            if self.old.exists():
                os.replace(self.old, self.target)
            else:
                self.target.unlink()


def put_in_place(contents: Mapping[Path, bytes]) -> None:
    """Write each file whole under another name, then rename them all. Any failure puts the earlier files back."""
    swaps: list[_Swap] = []
    made: list[Path] = []
    name = Path()
    try:
        for name, data in contents.items():
            target = Path(os.path.realpath(name))
            for folder in reversed([folder for folder in target.parents if not folder.exists()]):
                made.append(folder)
                folder.mkdir()
            if all(swap.target != target for swap in swaps):
                swaps.append(_Swap(name, target, _beside(target), _beside(target)))
                swaps[-1].stage(data)
        for swap in swaps:
            name = swap.name
            swap.commit()
    except BaseException as error:
        outcome = _roll_back(swaps, made)
        if isinstance(error, OSError):
            raise OutputError(f"{name}: cannot be written: {_cause(error)}. {outcome}") from None
        raise
    for swap in swaps:
        _remove(swap.old)


def _roll_back(swaps: list[_Swap], made: list[Path]) -> str:
    stuck = []
    for swap in swaps:
        try:
            swap.undo()
        except OSError:
            stuck.append(f"{swap.name} is new" + (f"; the earlier one is {swap.old}." if swap.old.exists() else "."))
        else:
            _remove(swap.new)
            _remove(swap.old)
    for folder in reversed(made):
        with suppress(OSError):
            folder.rmdir()
    return " ".join(stuck) or "No file was changed."


def _beside(target: Path) -> Path:
    return target.with_name(f".synth-{secrets.token_hex(6)}.tmp")


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def _cause(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)
