"""Stripline directional couplers, from a short spec to tuned copper and fab files.

    spec = synth.load_spec("spec.yaml")
    design = synth.synthesize(spec)
    synth.write(design, "coupler.gds", "coupler.json")

The names in `__all__` are the public interface. Every module below this one is internal, and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from synth.core.errors import BuildError, CouplerError, OutputError, SpecError
from synth.core.process_settings import SETTINGS_LOCK
from synth.version import __version__

if TYPE_CHECKING:
    from synth.app.api import Design, draft, synthesize, write
    from synth.app.calculator import Line, LinePair, line, line_pair
    from synth.app.load import load_design
    from synth.spec.reader import load_spec, parse_spec
    from synth.spec.spec import Spec

__all__ = ["BuildError", "CouplerError", "OutputError", "SpecError", "__version__"]
__all__ += ["Design", "Spec", "draft", "load_design", "load_spec", "parse_spec", "synthesize", "write"]
__all__ += ["Line", "LinePair", "line", "line_pair"]

# Imported on first use, so that `--help` and a wrong spec do not wait for SciPy.
_HOMES = {
    **dict.fromkeys(("Line", "LinePair", "line", "line_pair"), "app.calculator"),
    "Design": "app.api",
    "Spec": "spec.spec",
    "draft": "app.api",
    "load_design": "app.load",
    "load_spec": "spec.reader",
    "parse_spec": "spec.reader",
    "synthesize": "app.api",
    "write": "app.api",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'synth' has no attribute {name!r}")
        with SETTINGS_LOCK:
            globals()[name] = getattr(import_module(f"synth.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *_HOMES})
