"""Follow docs/existing.md, print the figures that it quotes, and write its picture again."""

import re
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon

from synth.app.results import Results
from synth.app.run import design_spec
from synth.solvers.figures import Roles
from synth.spec.reader import parse_spec

DOCS = Path(__file__).resolve().parents[1] / "docs"
COLOURS = "#b3261e", "#b36b00", "#1b6ca8"


def designs() -> dict[str, Results]:
    """The page's coupler as it is given, with its advice applied, and with its `keep`."""
    page = (DOCS / "existing.md").read_text(encoding="utf-8")
    text, keep = re.findall(r"```yaml\n(.*?)```", page, re.DOTALL)[0], re.findall(r"Add `(keep: .*?)`", page)[0]
    given = design_spec(spec := parse_spec(text))
    print(*given.misses, sep="\n")
    advised = design_spec(spec.replace(**given.misses[0].fixes[0].change))
    return {
        "As given": given,
        "With the fewest changes": advised,
        f"With {keep}": design_spec(parse_spec(text + keep)),
    }


def picture(by_title: dict[str, Results]) -> Figure:
    """Draw the right-hand end of each coupler, above the coupling and the directivity of them all."""
    figure = Figure(figsize=(9.6, 5.6), dpi=110, layout="constrained")
    above, below = figure.subfigures(2, 1)
    coupling, directivity = below.subplots(1, 2)
    for axes, (title, results), colour in zip(above.subplots(1, 3), by_title.items(), COLOURS, strict=True):
        design = results.design
        for trace in design.layout.traces:
            axes.add_patch(Polygon(np.array(trace.polygon.exterior.coords), color=colour, linewidth=0))
        for via in design.layout.vias:
            axes.add_patch(Circle((via.x, via.y), via.drill / 2, color="black"))
        axes.set(title=title, xlim=(4, 14), ylim=(-1.5, 6), aspect="equal", xlabel="mm from the centre")
        network, roles = design.prediction.lossy, Roles.of(design.layout.ports)
        coupling.plot(network.frequencies / 1e9, roles.coupling(network.s), color=colour)
        directivity.plot(network.frequencies / 1e9, roles.directivity(network.s).clip(max=60), color=colour)
    spec = results.design.spec
    slack = spec.require.coupling_tolerance
    coupling.axhspan(spec.couplings[0] - slack, spec.couplings[0] + slack, color="0.9", zorder=0)
    directivity.axhspan(spec.require.directivity, 62, color="0.9", zorder=0)
    coupling.set(title="Nominal coupling (dB), required in grey", xlabel="GHz")
    directivity.set(title="Nominal directivity (dB), up to 60", xlabel="GHz", ylim=(18, 62))
    return figure


if __name__ == "__main__":
    by_title = designs()
    for title, results in by_title.items():
        print(title, dict(results.design.dimensions), results.design.as_built, results.spread.expected, sep="\n  ")
    picture(by_title).savefig(DOCS / "images" / "existing.png")
