"""An independent check of drawn copper by 3D finite elements. It needs the optional NGSolve, but only to solve."""

import importlib

from synth.core.errors import CouplerError


def require_ngsolve() -> None:
    """Raise a `CouplerError` that gives the install command, unless NGSolve can be imported."""
    try:
        importlib.import_module("ngsolve")
    except (ImportError, OSError) as error:
        raise CouplerError(
            f"The 3D check needs NGSolve, which cannot be imported ({error}).\n"
            'Install it, from the project\'s folder, with: pip install ".[verify]"'
        ) from error
