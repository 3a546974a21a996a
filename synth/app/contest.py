"""Screens every stack that a spec lists, and designs in full those that might be the best."""

from collections.abc import Callable
from dataclasses import fields, replace
from functools import partial

from synth.analysis.ranking import Ranked, ranked, screened
from synth.core.errors import BuildError
from synth.core.pool import cores
from synth.core.workers import Pool
from synth.spec.echo import stack_name
from synth.spec.spec import Candidate, Spec
from synth.synthesis import pipeline
from synth.synthesis.design import Design

# The rounds are the same on any number of cores, so the winner is too. All three values are chosen.
_ROUND = 2  # stacks that are designed at a time
_MOST_IN_FULL = 6
_NEAR = 0.03  # of yield: what screening may be out by, where the bends and the launches cost little


def best_of(spec: Spec, progress: Callable[[str], None]) -> Design:
    """The design of the best candidate, with the ranking of them all."""
    candidates = _with_changes(spec)
    with Pool(min(cores(), len(candidates)), __name__) as pool:
        found = pool.map(screened, candidates, partial(_counted, progress, "screening the stacks", len(candidates)))
        screens = dict(zip(candidates, found, strict=True))
        results: dict[Candidate, Ranked] = {}
        designs: dict[Candidate, Design] = {}
        while finalists := _next_round(screens, results):
            names = " and ".join(stack_name(spec, each) for each in finalists)
            made = pool.map(_in_full, finalists, partial(_counted, progress, f"designing on {names}", len(finalists)))
            for each, (entry, design) in zip(finalists, made, strict=True):
                results[each] = replace(entry, candidate=each)
                designs |= {each: design} if design else {}
    entries = ranked((_resized(screens, results) | results)[each] for each in candidates)
    if not designs:
        lines = (f"  {stack_name(spec, each.candidate)}: {each.refusal}" for each in entries)
        head = f"{spec.origin.locate('substrate')}: the coupler cannot be built on any stack that is listed."
        raise BuildError("\n".join([head, *lines]), "substrate")
    winner = ranked(results.values())[0]
    design = designs[winner.candidate]
    passed_over = [stack_name(spec, each.candidate) for each in _contenders(screens, results)]
    caution = (
        f"{len(designs)} stacks were designed in full, which is the limit. These were only screened, and might do "
        f"better: {'; '.join(passed_over)}. List them alone to find out."
    )
    return design.restated(
        spec=replace(design.spec, origin=replace(design.spec.origin, notes=spec.origin.notes)),
        ranking=(winner, *(each for each in entries if each is not winner)),
        cautions=(*design.cautions, *[caution] * bool(passed_over)),
    )


def _counted(progress: Callable[[str], None], work: str, count: int, done: int) -> None:
    progress(f"{work}: {done} of {count} done")


def _with_changes(spec: Spec) -> list[Candidate]:
    """A spec is its first candidate's, so whatever differs from that has been set since, and is meant for all."""
    first = spec.candidates[0].spec
    names = (each.name for each in fields(spec) if each.name not in ("origin", "candidates"))
    changes = {name: getattr(spec, name) for name in names if getattr(spec, name) != getattr(first, name)}
    return [replace(each, spec=replace(each.spec, **changes)) for each in spec.candidates]


def _resized(screens: dict[Candidate, Ranked], results: dict[Candidate, Ranked]) -> dict[Candidate, Ranked]:
    """Each screened board with what the best design added to its own, such as leads, so that the sizes compare."""
    best = next((each for each in ranked(results.values()) if not each.refusal), None)
    if not best:
        return screens
    x, y = (real - guessed for real, guessed in zip(best.size, screens[best.candidate].size, strict=True))
    return {
        key: replace(each, size=(round(each.size[0] + x, 6), round(each.size[1] + y, 6)))
        for key, each in screens.items()
    }


def _contenders(screens: dict[Candidate, Ranked], results: dict[Candidate, Ranked]) -> list[Ranked]:
    """Those not yet designed whose screening beats the best design so far, the likeliest first."""
    left = ranked(each for key, each in _resized(screens, results).items() if key not in results and not each.refusal)
    if not (made := [each for each in ranked(results.values()) if not each.refusal]):
        return [each for each in left if each.passed >= left[0].passed - _NEAR]
    left = [each for each in left if each.beats(made[0])]
    if screens[made[0].candidate].passed - made[0].passed > _NEAR:  # a via's wander costs in proportion to 1 / spacing
        least = max((each.passed for each in left), default=0.0) - _NEAR
        left.sort(key=lambda each: -each.candidate.ground_spacing * (each.passed >= least))
    return left


def _next_round(screens: dict[Candidate, Ranked], results: dict[Candidate, Ranked]) -> list[Candidate]:
    allowed = _MOST_IN_FULL - sum(not each.refusal for each in results.values())
    chosen = [each.candidate for each in _contenders(screens, results)[: min(_ROUND, allowed)]]
    return chosen if chosen or results else [next(iter(screens))]  # all are refused: a full run finds the way out


def _in_full(candidate: Candidate) -> tuple[Ranked, Design | None]:
    try:
        design = pipeline.synthesize(candidate.spec)
        design.board  # noqa: B018 (a stack on which it cannot be built is refused)
        burns = candidate.spec.require.power and design.power.short  # so that no board meets `require`
        return Ranked(candidate, 0.0 if burns else design.spread.passed, design.size, in_full=True), design
    except BuildError as error:
        return Ranked(candidate, in_full=True, refusal=str(error)), None
