"""The design that users hold: the pipeline's, with what only the later stages can give."""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from synth.design import choice, result
from synth.output.write import all_warnings, rendered
from synth.spec.model import ModelName
from synth.spec.reader import SpecLike, as_spec

if TYPE_CHECKING:  # each is loaded by the method that needs it
    import gdstk
    import shapely
    import skrf

    from synth.api.check import Check3D


@dataclass(frozen=True, eq=False, repr=False)
class Design(result.Design):
    """A coupler with its copper, its board and its prediction, in mm, Hz, ohms and dB.

    Make one with `synthesize` or `load_design`. It cannot be changed. Its board and its studies are worked out when
    they are first needed, and are then kept.
    """

    @classmethod
    def _of(cls, made: result.Design) -> Design:
        """With whatever has been worked out of it so far."""
        design = object.__new__(cls)
        vars(design).update(vars(made))
        return design

    @property
    def warnings(self) -> tuple[str, ...]:
        """Every warning that the command gives for this design, whatever files it writes. The JSON has the same."""
        return all_warnings(self, super().warnings)

    @property
    def yield_(self) -> float:
        """The share of boards, from 0 to 1, that meet the spec's limits at the fab's tolerances."""
        return self.spread.passed

    def to_dict(self) -> dict[str, Any]:
        """The JSON result, with the tolerance study, the drift and the power ratings."""
        found: dict[str, Any] = json.loads(rendered(self, ".json"))
        return found

    def to_skrf(self) -> skrf.Network:
        """The network that Touchstone files hold: with loss and, with a `connector`, from connector to connector."""
        from synth.export.touchstone import as_skrf

        return as_skrf(self)

    def to_shapely(self) -> list[shapely.Polygon]:
        """The signal copper in mm, at its finished size: one polygon for each line, with its leads, from +y down."""
        return [signal.polygon for signal in self.bare.signals]

    def to_gdstk(self) -> gdstk.Cell:
        """The GDS file's cell, in µm as a default `gdstk.Library` is. Raises BuildError if there can be no board."""
        from synth.export.gds import cell_of

        return cell_of(self)

    def verify(self, accuracy: str | None = None, progress: Callable[[str], None] | None = None) -> Check3D:
        """Solve the copper again by 3D finite elements, as `--verify` does. It takes seconds to minutes.

        `accuracy` is `coarse`, `medium`, `normal` or `fine`. Raises CouplerError without NGSolve, and BuildError where
        the model would not fit in memory.
        """
        from synth.api.check import checked

        return checked(self, accuracy, progress or (lambda _: None))

    def _repr_html_(self) -> str:
        """What a notebook shows."""
        from synth.export.report.card import render

        return render(self)


def synthesize(spec: SpecLike, model: ModelName | None = None, progress: Callable[[str], None] | None = None) -> Design:
    """Design the coupler of a spec, or analyse its `dimensions`. Of several stacks, the best one's design is returned.

    `spec` is a `Spec`, a file's path or a mapping of its keys. `model` overrides the spec's. `progress` is called with
    a line of text at each step of a long run. Raises SpecError for a wrong spec, and BuildError for one that cannot be
    built.
    """
    return Design._of(choice.synthesize(as_spec(spec), model, progress))
