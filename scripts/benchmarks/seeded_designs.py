"""What the designs, the advice and the fits achieve on seeded samples."""

from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from threadpoolctl import threadpool_limits

import synth
from scripts import measurement_samples, taper_samples
from scripts.advice_samples import outcome
from scripts.benchmarks.measuring import process, report
from scripts.benchmarks.specs import ROOT
from scripts.feature_samples import combination, round_trip
from scripts.samples import as_ordered, judge, sample, three_lines
from scripts.yield_samples import CHECKED, SOLVED, by_solving, required, shares_as_expected
from tests.designs import results_of


def _tapered(seed: int) -> str:
    return taper_samples.outcome(taper_samples.seeded(seed))


def seeded_tapers(seeds: range) -> None:
    """Seeded tapers of every kind, each on one core: their nominal figures, or why they are refused."""
    with ProcessPoolExecutor() as pool:
        for seed, line in zip(seeds, pool.map(_tapered, seeds), strict=True):
            print(f"  {seed}: {line}", flush=True)


def _as_ordered(seed: int) -> tuple[list[float], dict[str, float]]:
    results = results_of(as_ordered(seed))
    design, expected = results.design, results.spread.expected
    with threadpool_limits(1):
        shares = shares_as_expected(design, expected) if seed in CHECKED else {}
    directivity = min(line.directivity_db for line in expected.couplings)
    return [directivity, design.as_built.insertion_loss_db, design.size[0] * design.size[1]], shares


def expected_figures() -> None:
    """Twenty seeded boards; and on five of them, the share of 300 fresh boards that reach each expected figure."""
    with ProcessPoolExecutor() as pool:
        figures, shares = zip(*pool.map(_as_ordered, range(20)), strict=True)
    for seed, ((directivity, loss, area), reached) in enumerate(zip(figures, shares, strict=True)):
        solved = ", ".join(f"{name} {100 * share:.1f} %" for name, share in reached.items())
        print(f"  {seed}: {directivity:.1f} dB, loss {loss:.3f} dB, {area:.0f} mm². {solved}")
    percentages = [100 * share for reached in shares for share in reached.values()]
    report("least share, %", min(percentages), least=92)
    report("greatest share, %", max(percentages), most=98)


def _round_trip(seed: int) -> str:
    return round_trip(combination(1000 + seed, "planar"))


def round_trips(seeds: range) -> None:
    """Seeded combinations of every feature, each tuned, and then loaded and pasted back."""
    with ProcessPoolExecutor() as pool:
        outcomes = Counter(pool.map(_round_trip, seeds))
    print(f"  {dict(outcomes)}")
    report("faults", sum(n for outcome, n in outcomes.items() if not outcome.startswith(("same", "refused"))), most=0)


def _centred(seed: int) -> tuple[float, float, float]:
    results = results_of(required(seed))
    with threadpool_limits(1):
        solved = by_solving(results.design) if seed in SOLVED else np.nan
    return results.centring.yield_before, results.spread.pass_rate, solved


def centring() -> None:
    """Seeded specs that require a yield; and the time of centring, against the plain design."""
    code = "import sys, synth; synth.synthesize(synth.parse_spec(sys.argv[1]))"
    plain = (ROOT / "layouts" / "pcs-sma.yaml").read_text().replace("40 dB}", "44 dB}")
    (own, _), (seconds, memory) = (
        process("-c", code, t, repeats=1) for t in (plain, plain.replace("44 dB}", "44 dB, yield: 95 %}"))
    )
    report(f"pcs-sma, {seconds:.1f} s, times the plain design's {own:.1f} s", seconds / own, most=3)
    report("memory, MB", memory, most=1000)
    with ProcessPoolExecutor() as pool:
        before, after, solved = 100 * np.array(list(pool.map(_centred, range(20)))).T
    print(f"  gains in points: {np.round(after - before, 1).tolist()}; the median is {np.median(after - before):.1f}")
    print(f"  stated {after[list(SOLVED)].round(1).tolist()}; by solving {solved[list(SOLVED)].round(1).tolist()}")
    report("least gain, points", (after - before).min(), least=0)
    report("largest difference from solving 300 boards, points", np.nanmax(np.abs(after - solved)), most=3)


def _judged(seed: int) -> tuple[float, float, float]:
    return judge(results_of(sample(seed) | {"layout": {"launch": "none", "port_pitch": 15}}).design)


def tuner(seeds: range) -> None:
    """Seeded single and dual couplers, with no connectors, each judged on the fine mesh with loss."""
    with ProcessPoolExecutor() as pool:
        errors, directivities, matches = np.array(list(pool.map(_judged, seeds))).T
    print(f"  {len(seeds)} samples; median directivity {np.median(directivities):.1f} dB")
    report(f"worst coupling error, dB (seed {seeds[errors.argmax()]})", errors.max(), most=0.03)
    report(f"least return loss, dB (seed {seeds[matches.argmin()]})", matches.min(), least=36)
    report(f"least directivity, dB (seed {seeds[directivities.argmin()]})", directivities.min(), least=45)
    report("share with 52 dB of directivity", (directivities >= 52).mean(), least=0.9)


def _shortest(seed: int) -> tuple[float, float]:
    design = synth.synthesize(synth.parse_spec(three_lines(seed)))
    coupling = design.as_built.couplings[0]
    return abs(coupling.middle_db - design.spec.couplings[0]), coupling.directivity_db


def shortest(seeds: range) -> None:
    """Thirty seeded specs of three lines, each judged at its connectors."""
    with ProcessPoolExecutor() as pool:
        offsets, directivities = np.array(list(pool.map(_shortest, seeds[:30]))).T
    print(f"  median directivity {np.median(directivities):.1f} dB; {(directivities >= 40).sum()} reach 40 dB")
    report(f"furthest off centre, dB (seed {seeds[offsets.argmax()]})", offsets.max(), most=0.05)
    report(f"least directivity, dB (seed {seeds[directivities.argmin()]})", directivities.min(), least=40)


def advice(seeds: range) -> None:
    """Seeded specs that are refused or warned, each changed exactly as its message says."""
    with ProcessPoolExecutor() as pool:
        found = list(pool.map(outcome, seeds))
    times = [each.seconds for each in found if each.refused]
    print(f"  {len(times)} refused and {sum(bool(each.message) for each in found) - len(times)} warned")
    print(f"  a refusal takes {np.median(times):.2f} s at the median, and {max(times):.1f} s at most")
    report("specs with advice", sum(each.advised for each in found), least=len(seeds))
    report("specs that the advice cures", sum(each.cured for each in found), least=len(seeds))


def intervals(seeds: range) -> None:
    """Seeded boards behind launches of 25 to 35 dB, with noise at −60 dB; and a fifth as many with the standards."""
    with ProcessPoolExecutor() as pool:
        plain = list(pool.map(measurement_samples.outcome, seeds, chunksize=10))
        calibrated = list(pool.map(measurement_samples.calibrated_outcome, seeds[: len(seeds) // 5], chunksize=10))
    for name, found in (("boards", plain), ("boards with standards", calibrated)):
        held, margins = np.sum([each.held for each in found], axis=0), np.array([each.margins for each in found])
        etch, er, thickness = np.nanmedian(margins, axis=0)
        print(f"  {len(found)} {name}: {sum(bool(each.warnings) for each in found)} with a warning")
        print(f"  median half-widths: etch {1e3 * etch:.0f} µm, er {er:.3f}, thickness {100 * thickness:.1f} %")
        print(f"  thickness: estimated for {np.isfinite(margins[:, 2]).sum()}, and held for {held[2]}")
        report("intervals that hold the etch", held[0], least=0.9 * len(found))
        report("intervals that hold er", held[1], least=0.9 * len(found))
