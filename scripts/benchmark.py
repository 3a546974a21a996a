"""Speed and memory, each as a ratio to something timed in the same run; and accuracy on large seeded samples.

The default is every part. `section` needs atlc, and `planar`, `services`, `launches` and `boards` need NGSolve.
`drafts` and `changes` need Chromium. Run it on an idle Linux machine.
"""

# ruff: noqa: E402

import argparse
import compileall
import os
import sys
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

from scripts.benchmarks import against_3d, command_speed, design_page, seeded_designs, solver_speed

PARTS: dict[str, Callable[[], None]] = {
    "section": solver_speed.section,
    "planar": solver_speed.planar,
    "scaling": solver_speed.scaling,
    "layers": solver_speed.layers,
    "command": command_speed.command,
    "line": command_speed.calculator,
    "waits": command_speed.waits,
    "special": command_speed.special,
    "tapers": command_speed.tapers,
    "cores": command_speed.cores,
    "yield": command_speed.expected_time,
    "ranking": command_speed.ranking,
    "connectors": command_speed.connectors,
    "reading": command_speed.reading,
    "drafts": design_page.drafts,
    "changes": design_page.changes,
    "expected": seeded_designs.expected_figures,
    "centring": seeded_designs.centring,
    "services": against_3d.services,
    "launches": against_3d.launches,
    "boards": against_3d.whole_boards,
}
SEEDED_PARTS: dict[str, Callable[[range], None]] = {
    "kinds": command_speed.kinds,
    "seeded-tapers": seeded_designs.seeded_tapers,
    "round-trips": seeded_designs.round_trips,
    "shortest": seeded_designs.shortest,
    "sample": seeded_designs.tuner,
    "advice": seeded_designs.advice,
    "intervals": seeded_designs.intervals,
}


def main() -> None:
    every_part = PARTS | SEEDED_PARTS
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(every_part))
    parser.add_argument("--count", type=int, default=100, help=f"how many specs, in {', '.join(SEEDED_PARTS)}")
    parser.add_argument("--first", type=int, default=0, help="the first of their seeds: another gives fresh specs")
    given = parser.parse_args()
    if unknown := set(given.parts) - set(every_part):
        parser.error(f"there is no part {min(unknown)}; choose from {', '.join(every_part)}")
    if given.count < 1 or given.first < 0:
        parser.error("--count must be 1 or more, and --first 0 or more")
    compileall.compile_dir(ROOT / "synth", quiet=1)  # as pip does on install, and did for the libraries
    print(f"{os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}")
    for part in given.parts or every_part:
        print(f"{part}: {every_part[part].__doc__}", flush=True)
        if part in SEEDED_PARTS:
            SEEDED_PARTS[part](range(given.first, given.first + given.count))
        else:
            PARTS[part]()


if __name__ == "__main__":
    main()
