"""Offers a short section, where a quarter wave over a narrow band loses much more than it need."""

from synth.app.advice import changes
from synth.app.advice.trials import Trials, slope_of
from synth.core.diagnostics import Diagnostic, note
from synth.synthesis.design import Design

_LEAST_SAVING, _LEAST_SHARE = 0.1, 1 / 3  # dB, and of the insertion loss: less is not worth the slope; chosen
_ROOM = 1.3  # times the fab's least gap, so that the tuner can narrow it; chosen


def offer_shorter_section(design: Design) -> list[Diagnostic]:
    """Estimate the loss of the shortest section whose board can be built, and give it if it saves enough.

    No limit is missed, so nothing is tuned for it. A required insertion loss has advice of its own.
    """
    spec, now = design.spec, design.as_built
    worth = max(_LEAST_SAVING, _LEAST_SHARE * now.insertion_loss_db)
    is_settled = spec.length or spec.fixed or spec.require.insertion_loss or design.response.is_taper
    if is_settled or now.dissipation_db < worth:
        return []
    for trial in Trials(spec).screened(reversed(changes.shorter(spec))):
        short = trial.design
        gaps = short.circuit.topology.etched_gaps(short.sections[0])
        if all(gap >= _ROOM * spec.rules.min_gap for gap in gaps):
            figures = {"loss": short.as_built.insertion_loss_db, "now": now.insertion_loss_db, "slope": slope_of(short)}
            saves = figures["now"] - figures["loss"] >= worth
            return [note("shorter-section", length=trial.change["length"], **figures)] if saves else []
    return []
