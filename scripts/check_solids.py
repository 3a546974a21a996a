"""Read the STEP file of each example with gmsh, and hold its solids to the Gerber files. It needs the `test` extra.

check_solids.py [NAME...]    the examples in layouts/, or those named
"""

import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from synth.formats.solid import step
from synth.synthesis.design import BuiltDesign
from tests.examples import NAMES, stored
from tests.formats import solids


def check(name: str, design: BuiltDesign) -> bool:
    started = time.process_time()
    data = step.render(design)
    seconds = time.process_time() - started
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "board.step")
        path.write_bytes(data)
        with solids.opened(path) as names:
            errors, shared = solids.volume_errors(design, names), solids.overlapping(names)
    worst = max(errors, key=errors.__getitem__)
    print(
        f"{name}: {len(names)} solids, {len(data) / 1e6:.1f} MB in {seconds:.1f} s; "
        f"{worst} is furthest off, by {100 * errors[worst]:.3f} %; overlapping: {', '.join(shared) or 'none'}",
        flush=True,
    )
    return errors[worst] <= 0.005 and not shared


if __name__ == "__main__":
    sys.exit(not all([check(name, stored(name)) for name in sys.argv[1:] or NAMES]))
