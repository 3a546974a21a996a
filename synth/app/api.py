"""The design that users hold, and the functions that make one and write its files."""

from __future__ import annotations

import json
import os
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from synth.analysis.extras import extras_of
from synth.app.files import render, write_files
from synth.app.paths import PathName
from synth.app.results import Results
from synth.app.run import design_spec, draft_spec
from synth.core.blas import one_thread
from synth.core.diagnostics import Diagnostic
from synth.core.errors import OutputError, SpecError
from synth.core.process_settings import SETTINGS_LOCK
from synth.core.units import FREQUENCY, format_quantity
from synth.geometry.dimension_table import key
from synth.geometry.dimensions import OF_A_CURVE
from synth.spec.change import with_model
from synth.spec.reader import SpecLike, as_spec
from synth.spec.spec import ModelName, Spec
from synth.synthesis.design import SectionResult
from synth.synthesis.pipeline import quietly

if TYPE_CHECKING:  # each is loaded by the method that needs it
    import gdstk
    import shapely
    import skrf

    from synth.analysis.assessment import Grade
    from synth.analysis.fit import Comparison
    from synth.analysis.measured import GivenStandards, Source
    from synth.analysis.tolerance.expected import Expected
    from synth.app.check import Check3D
    from synth.core.network import Network
    from synth.solvers.figures import Performance
    from synth.synthesis.targets import Target


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """A coupler with its copper, its board and its prediction, in mm, Hz, ohms and dB.

    Make one with `synthesize` or `load_design`. It cannot be changed. Its board and its studies are worked out when
    they are first needed, and are then kept. Threads may share it.
    """

    spec: Spec  # as it was given; of several stacks, the one that names the best alone
    _results: Results

    def __repr__(self) -> str:
        band = " to ".join(format_quantity(edge, FREQUENCY) for edge in dict.fromkeys(self.spec.band))
        expected = self._results.finished_spread and self.expected  # a repr starts no study
        figures = expected or self.as_built
        which = f"expected of {100 * expected.share:g} % of boards" if expected else "nominal board"
        lines = [f"<Design {self.spec.name[:40]!r}: {band}, {self.model} model, {which}"]
        for coupling in figures.couplings:
            lines.append(
                f"  port {coupling.port}: coupling {coupling.min_db:.2f} to {coupling.max_db:.2f} dB, "
                f"directivity {coupling.directivity_db:.1f} dB"
            )
        if misses := self._results.plain_misses:  # and no trial
            lines.append(f"  misses {len(misses)} of its requirements")
        values = self._results.design.dimensions.parsed
        knots_last = sorted(values, key=lambda dimension: dimension.quantity in OF_A_CURVE)
        sizes = ", ".join(f"{key(dimension)}={values[dimension]:.4g}" for dimension in knots_last)
        return "\n".join([*lines, *textwrap.wrap(f"  mm: {sizes}", 79, subsequent_indent="  ", max_lines=4)]) + ">"

    @property
    def model(self) -> str:
        """The name of the model that was used."""
        return self._results.design.model

    @property
    def dimensions(self) -> Mapping[str, float]:
        """The dimension table, by its keys."""
        return self._results.design.dimensions

    @property
    def kept(self) -> tuple[str, ...]:
        """The keys of the dimensions that the spec's `keep` has held."""
        return tuple(map(key, self._results.design.circuit.routing.kept))

    @property
    def targets(self) -> tuple[Target, ...]:
        """Each coupling, with the Zoe and Zoo that it asks for."""
        return self._results.design.targets

    @property
    def sections(self) -> tuple[SectionResult, ...]:
        """Each coupled section's sizes and admittance matrix, from the input on. A taper's are short slices."""
        return self._results.design.sections

    @property
    def expected(self) -> Expected:
        """What 95 % of real boards reach or better over the band, each figure on its own. It takes the yield."""
        return self._results.spread.expected

    @property
    def extras(self) -> tuple[str, ...]:
        """A phrase for each thing that the order needs beyond its fab's ordinary price."""
        return extras_of(self._results.design)

    @property
    def as_built(self) -> Performance:
        """The nominal board's worst figures over the band, with loss and from connector to connector."""
        return self._results.design.as_built

    @property
    def with_loss(self) -> Performance:
        """The same for the coupler alone, as far as its own ports."""
        return self._results.design.coupler_alone.with_loss

    @property
    def performance(self) -> Performance:
        """The same for the coupler alone, and without loss."""
        return self._results.design.coupler_alone.performance

    @property
    def network(self) -> Network:
        """The S-parameters of the coupler alone over the sweep, with loss."""
        return self._results.design.coupler_alone.network

    @property
    def omissions(self) -> tuple[str, ...]:
        """What the prediction of `as_built` leaves out."""
        return self._results.design.prediction.omissions

    @property
    def unmet(self) -> tuple[str, ...]:
        """A sentence for each requirement that is missed, with its advice. That may take a tuning or two."""
        return tuple(map(str, self._results.misses))

    @property
    def verdict(self) -> Grade:
        """`bad` if anything is `unmet`, `good` if nothing is in doubt, and else `fair`. It takes the yield."""
        return self._results.assessment.verdict.grade

    @property
    def yield_(self) -> float:
        """The share of boards, from 0 to 1, that meet the spec's limits at the fab's tolerances."""
        return self._results.spread.pass_rate

    @property
    def warnings(self) -> tuple[str, ...]:
        """Every warning that the command gives for this design, whatever files it writes. The JSON has the same."""
        return self._results.all_warnings

    @property
    def study_warnings(self) -> tuple[str, ...]:
        """The one of `warnings` that takes a study: that the drawing's tolerances are not the yield's."""
        return tuple(map(str, self._results.study_warnings))

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """The design's misses, warnings and notes as data, each with its `code`, its `values` and its `fixes`."""
        return (*self._results.misses, *self._results.warnings, *self._results.notes)

    @one_thread()
    def to_dict(self) -> dict[str, Any]:
        """Return the JSON result, with the tolerance study, the drift and the power ratings."""
        result: dict[str, Any] = json.loads(render(self._results, ".json"))
        return result

    def to_skrf(self) -> skrf.Network:
        """Return the network that Touchstone files hold: with loss, and from connector to connector."""
        from synth.formats.touchstone import as_skrf

        return as_skrf(self._results.design)

    def to_shapely(self) -> list[shapely.Polygon]:
        """Return the signal copper in mm, at its finished size: a polygon for each line and its leads, from +y down."""
        return [signal.polygon for signal in self._results.design.frame.board.signals]

    def to_gdstk(self) -> gdstk.Cell:
        """Return the GDS file's cell, in µm as a default `gdstk.Library` is. Raises BuildError if there is no board."""
        from synth.formats.gds import cell_of

        return cell_of(self._results.built)

    @one_thread()
    def compare(self, *measurements: Source, standards: GivenStandards | None = None) -> Comparison:
        """Lay measurements over the prediction, and estimate the board's etch, εr and thickness from them.

        Each is a path or a `skrf.Network`. One that has only some of the coupler's ports comes with their numbers, in
        the analyser's order: `"coupled.s2p:1,3"`, `(path, (1, 3))` or `(network, (1, 3))`. `standards` are those of the
        coupon, as `{"thru": ..., "reflect": ..., "line": ...}`; with them, the launches are calibrated out.
        Raises SpecError for a measurement that cannot be used. Read the result's `warnings`.
        """
        from synth.analysis.measuring import compare_design

        return compare_design(self._results.built if standards else self._results.design, measurements, standards)

    @one_thread()
    def verify(self, accuracy: str | None = None, progress: Callable[[str], None] | None = None) -> Check3D:
        """Solve the copper again by 3D finite elements, as `--verify` does. It takes seconds to minutes.

        `accuracy` is `coarse`, `medium`, `normal` or `fine`. Raises CouplerError without NGSolve, and BuildError where
        the model would not fit in memory.
        """
        from synth.app.check import check_in_3d

        return check_in_3d(self._results.built, accuracy, progress or quietly)

    @one_thread()
    def _repr_html_(self) -> str:
        """Show the design in a notebook."""
        with SETTINGS_LOCK:
            from synth.formats.report import card

        return card.render(self._results.built_or_bare, self._results.assessment, [*self.unmet, *self.warnings])


def results_of(design: Design) -> Results:
    """Return what a design's tables and drawings are made from. It is for this package's own use."""
    return design._results


def synthesize(spec: SpecLike, model: ModelName | None = None, progress: Callable[[str], None] | None = None) -> Design:
    """Design the coupler of a spec, or analyse its `dimensions`. Of several stacks, the best one's design is returned.

    `spec` is a `Spec`, a file's path or a mapping of its keys. `model` overrides the spec's. `progress` is called with
    a line of text at each step of a long run. Raises SpecError for a wrong spec, and BuildError for one that cannot be
    built.
    """
    asked = as_spec(spec)
    with one_thread():
        results = design_spec(with_model(asked, model), progress or quietly)
    return Design(results.design.spec if asked.candidates else asked, results)


def draft(spec: SpecLike) -> Design:
    """Take a first look at a spec in a fraction of a second: its lines by the `field` model, with nothing tuned.

    A draft has no launches, fence or holes, and is not a board to order. Of several stacks it takes the first. Raises
    as `synthesize` does, but tries no way out.
    """
    asked = as_spec(spec)
    with one_thread():
        results = draft_spec(asked)
    return Design(results.design.spec, results)


def write(design: Design, *paths: PathName) -> list[Path]:
    """Write one file a path, of the kind that its extension names, and return every path written.

    A KiCad board brings its project files with it. On an OutputError or a BuildError nothing has changed. After an
    interruption the files are all as they were, or else all new.
    """
    if not isinstance(design, Design):
        hint = "Make one with `synthesize` or `load_design`"
        raise SpecError(f"`write` takes a design first, and this is of type {type(design).__name__}. {hint}.")
    for path in paths:
        if not isinstance(path, str | os.PathLike):
            raise OutputError(f"`write` takes each path as an argument of its own, and {path!r:.60} is no path")
    with one_thread():
        return write_files(design._results, *paths)
