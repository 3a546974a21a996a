"""A design against its measurements: the one way in, for the command and for Python."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from synth.errors import SpecError
from synth.spec.model import Spec, with_band
from synth.study.measured import Measurement, Source, read_all

if TYPE_CHECKING:
    from synth.design.result import Design
    from synth.study.fit import Comparison


def read_for(spec: Spec, sources: Sequence[Source], outputs: Sequence[str] = ()) -> tuple[Measurement, ...]:
    """It needs no design, so a wrong file is refused before anything is solved. No file may be among `outputs`."""
    sweep = with_band(spec.sweep.frequencies(spec.band), spec.band)
    return read_all(sources, spec.band, sweep, spec.line_impedances, outputs)


def compared(design: "Design", sources: Sequence[Source]) -> "Comparison":
    """With the estimates, the warnings and the next spin's dimensions."""
    from synth.study.fit import compare, with_next_spin

    if not sources:
        raise SpecError("compare needs a measurement: a file's path, or a skrf.Network")
    return with_next_spin(design.swept, compare(design.swept, read_for(design.spec, sources)), design.spec.rules)
