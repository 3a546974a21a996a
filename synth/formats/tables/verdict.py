"""The verdict in words, for the terminal, the picture, the report and the card alike."""

from collections.abc import Iterator

from synth.analysis.assessment import Assessment, Doubt
from synth.formats.tables import swr
from synth.formats.tables.expected import expected_table, missed_figures
from synth.formats.tables.wording import percent
from synth.solvers.figures import Roles, decibels
from synth.synthesis.design import Design

_UNLIKE, _AMPLE = 2.0, 45.0  # dB: a difference of directivity that is worth a word, and one that no real board shows


def headline(design: Design, assessment: Assessment) -> str:
    """Give the grade with its reasons."""
    return f"Verdict: {assessment.verdict.grade}. {reasons(design, assessment)}"


def reasons(design: Design, assessment: Assessment) -> str:
    """Say which limits the board meets or misses, and give the yield."""
    verdict, spread = assessment.verdict, assessment.spread
    limits = "its required limits" if design.spec.require.has_limits else "the default limits"
    subject = "the copper, as far as it is modelled," if Doubt.BENDS in verdict.doubts else "the nominal board"
    if verdict.misses:
        missed = missed_figures(expected_table(design, assessment))
        required = [figure for figure in missed if figure != "resonance"]
        faults = [f"misses the required {_joined(required)}"] if required else []
        if "resonance" in missed:
            faults.append("resonates in its band")
        outcome = f"The board {', and '.join(faults)}" if faults else "A limit is missed"
    else:
        outcome = f"{subject.capitalize()} {'misses' if Doubt.LIMITS in verdict.doubts else 'meets'} {limits}"
    return f"{outcome}. The yield is {percent(spread.pass_rate, spread.goal)}."


def _joined(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def doubts(design: Design, assessment: Assessment) -> list[str]:
    """Give a sentence for each reason why a board that misses nothing would still not be `good`."""
    verdict, goal = assessment.verdict, 100 * assessment.spread.goal
    temperatures = " and at ".join(f"{celsius:g} °C" for celsius in verdict.drifts_out)
    sentences = {
        Doubt.YIELD: f"Fewer than {goal:g} % of boards meet the limits at the fab's tolerances.",
        Doubt.TEMPERATURE: f"At {temperatures} the nominal board misses a limit.",
        Doubt.RESONANCE: "The board resonates." if verdict.resonance else "With no fence, the board may resonate.",
        Doubt.BENDS: f"The `{design.model}` model leaves out the bends, so it is for comparison only.",
        Doubt.LAUNCHES: f"The board has no connectors. {design.launch_note}",
        Doubt.NO_BOARD: "No board can be built round this copper.",
    }
    return [sentences[doubt] for doubt in verdict.doubts if doubt in sentences]


def _at_coupled_ports(design: Design) -> Iterator[str]:
    """Give each coupled port's own directivity, where that is well below the one that is read at the isolated port.

    The two are equal in a coupler whose ends are alike.
    """
    roles, s = Roles.of(design.prediction.circuit.ports), design.prediction.lossy.s
    own = (decibels(s[:, roles.coupled, roles.opposite]) - roles.coupling(s)).min(axis=0)
    way_out = "; terminate that port on the board to tune for the other" if design.prediction.circuit.ends else ""
    for coupling, directivity in zip(design.as_built.couplings, own.tolist(), strict=True):
        if directivity < min(coupling.directivity_db, _AMPLE) - _UNLIKE:
            yield (
                f"Port {coupling.port} rejects the reflected wave by only {directivity:.0f} dB on the nominal board. "
                f"The directivity in the tables is read at port {coupling.isolated_port}{way_out}."
            )


def notes(design: Design) -> list[str]:
    """Give what else the user should know before ordering."""
    sentences = [str(note) for note in design.diagnostics if note.severity == "note"]
    if design.circuit.coupler.is_taper:
        sentences.append("A taper's outputs are not in quadrature: the phase between them turns with frequency.")
        sentences += _at_coupled_ports(design)
    return [*sentences, *swr.slope_note(design)]
