"""The printed table, the report and the CSV give each coupling's Zoe and Zoo beside its gap."""

import csv
import math
import re

import pytest

from synth.app.cli.command import main

STACK = "substrate: {er: 2.2, ground_spacing: 6.35 mm, copper: 0.03556 mm, bond: none}\nmodel: cohn\n"
DUAL = f"band: [1.7 GHz, 2.0 GHz]\ncoupling: [20 dB, 30 dB]\n{STACK}"
FIVE = f"band: [0.3 GHz, 1.2 GHz]\ncoupling: [20 dB, 30 dB]\nsections: 5\n{STACK}"


@pytest.fixture
def written(tmp_path, capsys):
    """What the command prints for a spec, the cells of each row of its report, and the rows of its CSV."""

    def run(spec):
        source, table, report = (tmp_path / name for name in ("s.yaml", "c.csv", "c.html"))
        source.write_text(spec + "tolerances: {boards: 100}\n")
        assert main([str(source), "-o", str(table), "-o", str(report)]) == 0
        section = report.read_text(encoding="utf-8").partition('id="dimensions"')[2].partition("</section>")[0]
        cells = [re.findall(r"<t[dh][^>]*>(.*?)</t[dh]>", row) for row in re.findall(r"<tr.*?</tr>", section, re.S)]
        return capsys.readouterr().out, cells, list(csv.DictReader(table.read_text().splitlines()))

    return run


def pairs_in(rows):
    return {row["dimension"]: (row["Zoe (ohm)"], row["Zoo (ohm)"]) for row in rows if row["Zoe (ohm)"]}


def pairs_shown(cells):
    head, *rows = cells
    even, odd = head.index("Zoe (ohm)"), head.index("Zoo (ohm)")
    return {row[0]: (row[even], row[odd]) for row in rows if row[even] or row[odd]}


def test_the_papers_couplings_have_its_mode_impedances(written):
    printed, cells, rows = written(DUAL)
    wanted = {"S1": ("55.277", "45.227"), "S2": ("51.607", "48.443")}
    assert pairs_in(rows) == pairs_shown(cells) == wanted
    assert re.search(r"Dimensions .* Zoe \(ohm\) +Zoo \(ohm\)", printed)
    for gap, (even, odd) in wanted.items():
        assert re.search(rf"^ *{gap} +[\d.]+ +{even} +{odd} ", printed, re.M)


def test_each_gap_has_the_pair_of_its_own_section(written):
    printed, cells, rows = written(FIVE)
    pairs, sizes = pairs_in(rows), {row["dimension"]: row["cohn (mm)"] for row in rows}
    assert pairs == pairs_shown(cells) and set(pairs) == {"S1", "S1_2", "S1_3", "S2", "S2_2", "S2_3"}
    for gap, (even, odd) in pairs.items():
        assert float(even) * float(odd) == pytest.approx(2500, abs=0.06)  # to their three decimals
        assert re.search(rf" {sizes[gap]} .* {even} +{odd}\b", printed)
    for line, coupling in (("S1", 20), ("S2", 30)):
        centre, inner, outer = (math.log(float(pairs[line + suffix][0]) / 50) for suffix in ("", "_2", "_3"))
        assert centre > inner > outer > 0
        # At the band's centre, weak sections a quarter wave long add with alternating signs.
        assert -20 * math.log10(centre - 2 * inner + 2 * outer) == pytest.approx(coupling, abs=0.3)
