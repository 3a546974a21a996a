"""Print Tables 1 to 3 of Kim, Park and Ahn (1999) beside the computed values, and explain each difference."""

from dataclasses import astuple
from pathlib import Path

import synth
from synth.formats.tables.table import Table
from synth.solvers.figures import Performance

# As printed, misprints and all.
TABLE_1 = {20: (9.378e-3, 1.064e-2, 1.939e-2, 2.065e-2), 30: (8.083e-3, 1.212e-2, 1.818e-2, 2.222e-2)}
TABLE_2 = {20: (123.705, 82.514, 98.997), 30: (106.137, 93.964, 99.900)}
TABLE_3 = {"W1": 5.2, "S1": 1.95, "W2": 5.15, "S2": 4.2, "W3": 4.9, "P": 27.5}


def show(rows: list[list[str]], notes: list[str]) -> None:
    print(Table(rows, notes), end="\n\n")


def worst(printed: tuple[float, ...], computed: tuple[float, ...]) -> float:
    return max(abs(a / b - 1) for a, b in zip(printed, computed, strict=True))


def electrical(design: synth.Design) -> None:
    found = {round(target.coupling_db): astuple(target.split) for target in design.targets if target.split}
    rows = [["Table 1 (mS)", "Yoe_a", "Yoo_a", "Yoe_b", "Yoo_b"]]
    for coupling, printed in TABLE_1.items():
        for label, values in (("printed", printed), ("computed", found[coupling][:4])):
            rows.append([f"{coupling} dB, {label}", *(f"{1e3 * value:.3f}" for value in values)])
    swapped = max(worst(TABLE_1[20], found[30][:4]), worst(TABLE_1[30], found[20][:4]))
    show(rows, [f"The paper's row labels are swapped. Swapped back, its values are within {swapped:.3%}."])

    rows = [["Table 2 (ohm)", "Zoe", "Zoo", "Z0_b2"]]
    for coupling, printed in TABLE_2.items():
        for label, values in (("printed", printed), ("computed", found[coupling][4:])):
            rows.append([f"{coupling} dB, {label}", *(f"{value:.3f}" for value in values)])
    rest = max(worst(TABLE_2[20], found[20][4:]), worst(TABLE_2[30][1:], found[30][5:]))
    notes = [
        f"106.137 is a misprint: Zoe is 1 / Yoe_a, and the paper's own Yoe_a gives {1 / TABLE_1[20][0]:.1f}.",
        f"The rest are within {rest:.3%}. Each half of the main line carries half the power, which the paper takes "
        "as 3 dB and this program as exactly 2.",
    ]
    show(rows, notes)


def dimensions(spec: synth.Spec, field: synth.Design) -> None:
    printed = spec.replace(dimensions=TABLE_3)
    designs = {
        "printed": synth.synthesize(printed, "field"),
        "cohn, no thickness": synth.synthesize(spec.replace(substrate__copper=0), "cohn"),
        "cohn": synth.synthesize(spec, "cohn"),
        "field": field,
        "planar, tuned": synth.synthesize(spec, "planar"),
    }
    rows = [["Table 3 (mm)", *TABLE_3]]
    rows += [[f"{name}", *(f"{each.dimensions[key]:.3f}" for key in TABLE_3)] for name, each in designs.items()]
    thin, tuned = designs["cohn, no thickness"].dimensions, designs["planar, tuned"].with_loss
    straight, mitred = designs["printed"].performance, synth.synthesize(printed, "planar").performance

    def figures(performance: Performance, name: str) -> str:
        return " and ".join(f"{getattr(each, name):.2f}" for each in performance.couplings) + " dB"

    notes = [
        f"The printed gaps are Cohn's for copper of no thickness, within "
        f"{max(abs(thin[key] - TABLE_3[key]) for key in ('S1', 'S2')):.3f} mm. Real copper couples more, so it "
        "needs wider gaps.",
        f"The printed widths follow from no formula. A 30 dB line should be near a lone 50 ohm line's "
        f"{synth.line(spec, impedance=50).width:.3f} mm, not {TABLE_3['W3']} mm. Nothing here is fitted to them.",
        f"P is a quarter wave, {thin['P']:.3f} mm; the paper gives no reason for its {TABLE_3['P']} mm.",
        f"As a straight section, the printed dimensions couple {figures(straight, 'centre_db')} mid-band, "
        f"with {figures(straight, 'directivity_db')} of directivity over the band.",
        "`field` centres the ripple and nulls the isolated ports, which takes a slightly wide line 3.",
        f"Drawn with plain mitres, they have {figures(mitred, 'directivity_db')}. The "
        "paper measured 45 and 38 dB with ground added at the bends, and gives no method for it.",
        f"`planar` puts a ground via at each bend, for {figures(tuned, 'directivity_db')} with loss. Its P is longer, "
        "since the mitres cut the coupled length.",
    ]
    show(rows, notes)


if __name__ == "__main__":
    paper = synth.load_spec(Path(__file__).resolve().parents[1] / "layouts" / "pcs-dual.yaml")
    refined = synth.synthesize(paper, "field")
    electrical(refined)
    dimensions(paper, refined)
