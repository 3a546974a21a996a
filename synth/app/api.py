"""The design that users hold, and the functions that make one and write its files."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from synth.app import choice
from synth.app.files import all_warnings, rendered, write_files
from synth.app.paths import PathName
from synth.core.errors import OutputError, SpecError
from synth.spec.change import with_model
from synth.spec.reader import SpecLike, as_spec
from synth.spec.spec import ModelName, Spec
from synth.synthesis import design as result

if TYPE_CHECKING:  # each is loaded by the method that needs it
    import gdstk
    import shapely
    import skrf

    from synth.analysis.fit import Comparison
    from synth.analysis.measured import GivenStandards, Source
    from synth.analysis.verdict import Grade
    from synth.app.check import Check3D
    from synth.core.network import Network
    from synth.solvers.figures import Performance
    from synth.synthesis.targets import Target


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """A coupler with its copper, its board and its prediction, in mm, Hz, ohms and dB.

    Make one with `synthesize` or `load_design`. It cannot be changed. Its board and its studies are worked out when
    they are first needed, and are then kept.
    """

    spec: Spec  # as it was given; of several stacks, the one that names the best alone
    _result: result.Design

    def __repr__(self) -> str:
        return repr(self._result)

    @property
    def model(self) -> str:
        """The name of the model that was used."""
        return self._result.model

    @property
    def dimensions(self) -> Mapping[str, float]:
        """The dimension table, by its keys."""
        return self._result.dimensions

    @property
    def targets(self) -> tuple[Target, ...]:
        """Each coupling, with the Zoe and Zoo that it asks for."""
        return self._result.targets

    @property
    def sections(self) -> tuple[result.SectionResult, ...]:
        """Each coupled section's sizes and admittance matrix, from the input on."""
        return self._result.sections

    @property
    def as_built(self) -> Performance:
        """The worst figures over the band, with loss and from connector to connector."""
        return self._result.as_built

    @property
    def with_loss(self) -> Performance:
        """The same for the coupler alone, as far as its own ports."""
        return self._result.with_loss

    @property
    def performance(self) -> Performance:
        """The same for the coupler alone, and without loss."""
        return self._result.performance

    @property
    def network(self) -> Network:
        """The S-parameters of the coupler alone over the sweep, with loss."""
        return self._result.network

    @property
    def omissions(self) -> tuple[str, ...]:
        """What the prediction of `as_built` leaves out."""
        return self._result.built.omissions

    @property
    def unmet(self) -> tuple[str, ...]:
        """A sentence for each requirement that is missed."""
        return self._result.unmet

    @property
    def verdict(self) -> Grade:
        """`bad` if anything is `unmet`, `good` if nothing is in doubt, and else `fair`. It takes the yield."""
        return self._result.verdict.grade

    @property
    def yield_(self) -> float:
        """The share of boards, from 0 to 1, that meet the spec's limits at the fab's tolerances."""
        return self._result.spread.passed

    @property
    def warnings(self) -> tuple[str, ...]:
        """Every warning that the command gives for this design, whatever files it writes. The JSON has the same."""
        return all_warnings(self._result, self._result.warnings)

    @property
    def study_warnings(self) -> tuple[str, ...]:
        """The one of `warnings` that takes a study: that the drawing's tolerances are not the yield's."""
        return self._result.study_warnings

    def to_dict(self) -> dict[str, Any]:
        """The JSON result, with the tolerance study, the drift and the power ratings."""
        found: dict[str, Any] = json.loads(rendered(self._result, ".json"))
        return found

    def to_skrf(self) -> skrf.Network:
        """The network that Touchstone files hold: with loss, and from connector to connector."""
        from synth.formats.touchstone import as_skrf

        return as_skrf(self._result)

    def to_shapely(self) -> list[shapely.Polygon]:
        """The signal copper in mm, at its finished size: one polygon for each line, with its leads, from +y down."""
        return [signal.polygon for signal in self._result.bare.signals]

    def to_gdstk(self) -> gdstk.Cell:
        """The GDS file's cell, in µm as a default `gdstk.Library` is. Raises BuildError if there can be no board."""
        from synth.formats.gds import cell_of

        return cell_of(self._result)

    def compare(self, *measurements: Source, standards: GivenStandards | None = None) -> Comparison:
        """Lay measurements over the prediction, and estimate the board's etch, εr and thickness from them.

        Each is a path or a `skrf.Network`. One that has only some of the coupler's ports comes with their numbers, in
        the analyser's order: `"coupled.s2p:1,3"`, `(path, (1, 3))` or `(network, (1, 3))`. `standards` are those of the
        coupon, as `{"thru": ..., "reflect": ..., "line": ...}`; with them, the launches are calibrated out.
        Raises SpecError for a measurement that cannot be used. Read the result's `warnings`.
        """
        from synth.analysis.measuring import compared

        return compared(self._result, measurements, standards)

    def verify(self, accuracy: str | None = None, progress: Callable[[str], None] | None = None) -> Check3D:
        """Solve the copper again by 3D finite elements, as `--verify` does. It takes seconds to minutes.

        `accuracy` is `coarse`, `medium`, `normal` or `fine`. Raises CouplerError without NGSolve, and BuildError where
        the model would not fit in memory.
        """
        from synth.app.check import checked

        return checked(self._result, accuracy, progress or (lambda _: None))

    def _repr_html_(self) -> str:
        """What a notebook shows."""
        from synth.formats.report.card import render

        return render(self._result)


def synthesize(spec: SpecLike, model: ModelName | None = None, progress: Callable[[str], None] | None = None) -> Design:
    """Design the coupler of a spec, or analyse its `dimensions`. Of several stacks, the best one's design is returned.

    `spec` is a `Spec`, a file's path or a mapping of its keys. `model` overrides the spec's. `progress` is called with
    a line of text at each step of a long run. Raises SpecError for a wrong spec, and BuildError for one that cannot be
    built.
    """
    given = as_spec(spec)
    design = choice.synthesize(with_model(given, model), progress)
    return Design(design.spec if given.candidates else given, design)


def write(design: Design, *paths: PathName) -> list[Path]:
    """Write one file a path, of the kind that its extension names, and return every path written.

    A KiCad board brings its project files with it. On an OutputError or a BuildError nothing has changed. After an
    interruption the files are all as they were, or else all new.
    """
    if not isinstance(design, Design):
        made = "Make one with `synthesize` or `load_design`"
        raise SpecError(f"`write` takes a design first, and this is of type {type(design).__name__}. {made}.")
    for path in paths:
        if not isinstance(path, str | os.PathLike):
            raise OutputError(f"`write` takes each path as an argument of its own, and {path!r:.60} is no path")
    return write_files(design._result, *paths)
