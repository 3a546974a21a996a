"""A refusal's message, with a way out that was tried."""

from contextlib import suppress
from itertools import islice

from synth.app.advice import candidates
from synth.app.advice import changes as bands
from synth.app.advice import changes as sizes
from synth.app.advice.trials import NOTHING, Trials, tried
from synth.catalog.stack import as_yaml
from synth.catalog.supply import in_stock
from synth.core.errors import BuildError, Keys
from synth.spec.change import needed
from synth.spec.spec import Spec
from synth.spec.tree import from_text, to_python
from synth.synthesis.reach import OutOfReach
from synth.synthesis.size import TooLarge

_MOST, _MOST_TUNED = 12, 2  # trials for one fault
# The faults that a quick trial shows. For a resonance, it keeps a margin for what tuning moves.
_BEFORE_TUNING = (
    *("section", "feed", "coupling", "ripple", "sections", "connector", "band", "model", "via count", "resonance"),
)
_OF_THE_BAND = ("section", "coupling", "ripple", "sections")  # the kinds that too wide a band is the true cause of


def explained(spec: Spec, error: BuildError, trials: Trials) -> BuildError:
    """With the place of the key at fault before it, and after it a change that gives a design."""
    beyond = bands.too_wide(spec) if error.kind in _OF_THE_BAND else None
    if beyond:
        error = BuildError(beyond, "band", "width")
    tuned = error.kind not in (*_BEFORE_TUNING, "width") and _needs_tuning(spec, trials)
    stack = _broadside(spec, error, trials) if isinstance(error, OutOfReach) else ""
    if isinstance(error, TooLarge):
        advice = _ways_to_fit(spec, error, trials, tuned)
    else:
        found = _way_out(spec, error, trials, tuned, faults=2)
        advice = tried(spec, found[0], trials.model_for(found[1], tuned)) if found else "" if stack else NOTHING
    text = ("\n" if "\n" in str(error) else " ").join(filter(None, [str(error), advice, stack]))
    return BuildError(f"{spec.origin.locate(error.key)}: {text}", error.key, error.kind)


def _needs_tuning(spec: Spec, trials: Trials) -> bool:
    """Whether the quick model misses the fault."""
    with suppress(BuildError):
        return trials.model_for(spec, tuned=True).includes_bends and bool(trials.design(spec))
    return False


def _way_out(spec: Spec, error: BuildError, trials: Trials, tuned: bool, faults: int) -> tuple[Keys, Spec] | None:
    """The first change that gives a design; or else one that brings another fault to light, with that one's cure."""
    further = []
    for change, other in islice(
        trials.variants(spec, candidates.for_refusal(spec, error)), _MOST_TUNED if tuned else _MOST
    ):
        try:
            trials.design(other, tuned)
        except BuildError as refusal:
            further += [(change, other, refusal)] * ((refusal.kind, refusal.key) != (error.kind, error.key))
        else:
            return change, other
    for change, other, next_fault in further[:2] if faults > 1 and not tuned else ():
        if found := _way_out(other, next_fault, trials, tuned, faults - 1):
            return needed(spec, {**change, **found[0]}), found[1]
    return None


def _ways_to_fit(spec: Spec, error: TooLarge, trials: Trials, tuned: bool) -> str:
    """A sentence for each kind of change. Only the first kind is worth the time of a tuning."""
    found: list[str] = []
    opening = "Tried"
    for words, changes in sizes.ways_to_fit(spec, error).items():
        slow, sentence = tuned and not found, f"No {words} that was tried will do."
        for change, other in islice(trials.variants(spec, changes), _MOST_TUNED if slow else _MOST):
            with suppress(BuildError):
                trials.design(other, slow)
                sentence = tried(spec, change, trials.model_for(other, slow), opening)
                opening = "Or, tried"
                break
        found.append(sentence)
    return " ".join(found) if spec.origin.text else ""


def _broadside(spec: Spec, error: OutOfReach, trials: Trials) -> str:
    """A whole stack on which broadside lines give the coupling, as lines to paste."""
    ask = "" if in_stock(spec.stack.core) else ", if your fab has cores of these usual thicknesses"
    for entries in islice(error.check.broadside(), 3):
        lines = f"geometry: broadside\n{as_yaml(entries, spec.stack)}"
        change = to_python(from_text(lines))
        assert isinstance(change, dict)
        for _, other in trials.variants(spec, [change]):
            with suppress(BuildError):
                trials.design(other)
                return f"This broadside stack works{ask}:\n{lines}"
    return ""
