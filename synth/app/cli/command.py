"""The `synth-coupler` command: it parses the call, runs the library and prints."""

import argparse
import json
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from synth.app.atomic import put_in_place
from synth.app.cli.arguments import make_parser
from synth.app.cli.console import Console, joined, piped_kinds
from synth.app.cli.line_command import answer, keys_of
from synth.app.cli.signals import Ending, Stopped
from synth.app.files import contents_of, render
from synth.app.paths import check_paths, spare_board
from synth.core.diagnostics import Diagnostic
from synth.core.errors import OUT_OF_MEMORY, CouplerError, OutputError, Refusal, SpecError, internal_error
from synth.core.limits import MAX_BYTES
from synth.formats.kinds import TEXT, name_warnings_for, notes_for
from synth.formats.tables.table import listed
from synth.solvers.volume import require_ngsolve
from synth.spec.change import with_model
from synth.spec.echo import echo
from synth.spec.keys import json_schema
from synth.spec.line_keys import read_question
from synth.spec.listings import STARTER, connector_table, laminate_table, stackup_table
from synth.spec.reader import load_spec, parse_spec
from synth.spec.spec import Spec
from synth.version import __version__

if TYPE_CHECKING:
    from synth.analysis.fit import Comparison
    from synth.analysis.measured import Measurement, Standards
    from synth.app.results import Results
    from synth.synthesis.design import BuiltDesign, Design

    _Measured = tuple[Sequence[Measurement], Standards | None]

_UNMET = 3
_UNCHECKED = 4
_INTERNAL = 70  # EX_SOFTWARE
# The codes of warnings that ask for no action, and of those that ask for none unless the sweep is written.
_HARMLESS = {"off-centre"}
_OF_THE_SWEEP = {"sweep-stops-at-launch", "sweep-stops-at-mode"}
_TOUCHSTONE = {".s4p", ".s6p"}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    with Ending(of_process=argv is None) as ending:
        return _status(sys.argv[1:] if argv is None else argv, Console(), ending)


def _status(argv: Sequence[str], console: Console, ending: Ending) -> int:
    try:
        try:
            return _run(argv, console, ending)
        finally:
            ending.stop_if_asked()
    except CouplerError as error:
        console.complain(str(error))
        return error.exit_status
    except (KeyboardInterrupt, Stopped) as stop:
        status, words = ending.interrupted(stop)
        console.complain(f"synth-coupler: {words}")
        return status
    except MemoryError:
        console.complain(OUT_OF_MEMORY)
        return 1
    except Exception as error:
        if os.environ.get("SYNTH_DEBUG"):
            raise
        console.complain(internal_error(error))
        return _INTERNAL


def _run(argv: Sequence[str], console: Console, ending: Ending) -> int:
    parser = make_parser()
    call = parser.parse_args(joined(argv))
    if call.show:
        texts = {
            "--starter": STARTER,
            "--laminates": laminate_table(),
            "--stackups": stackup_table(),
            "--connectors": connector_table(),
            "--schema": json.dumps(json_schema(), indent=2),
            "--version": f"synth-coupler {__version__}",
            "--help": parser.format_help().rstrip(),
        }
        if call.output and call.show != "--help":
            parser.error(f"{call.show} prints to standard output; use > FILE in place of -o")
        console.say(texts[call.show])
        return 0
    if call.serve is not None:
        from synth.app.cli.serve_command import serve_page

        return serve_page(call, parser, console, ending)
    if call.line is not None:
        if call.output or call.measured or call.verify or call.accuracy or call.model or call.check or call.details:
            parser.error("--line prints its answer, and takes no other option than --units and --encoding")
        return _calculate(call, console)
    if call.spec is None:
        parser.error(
            "give a spec file. --starter prints one to start from, --serve opens a page, and --help says more."
        )
    spec = _checked_call(call)
    console.results_aside = bool(call.piped) and not call.check
    measured = _measured(spec, call)
    if call.verify or call.accuracy:
        require_ngsolve()
    if call.check:
        console.say(echo(spec, defaults=True))
    for note in spec.origin.notes:
        console.complain(f"warning: {note}")
    if call.check:
        return 0
    from synth.core import pool

    try:
        if spec.is_long_work:
            pool.start()  # the workers load while this process does
        return _build(spec, measured, call, console, ending)
    finally:
        pool.stop()


def _calculate(call: argparse.Namespace, console: Console) -> int:
    path, keys = keys_of([*filter(None, [call.spec]), *call.line])
    question = read_question(_read(path, call.encoding) if path else None, keys, "--line", pair=None)
    text, warnings = answer(question._replace(spec=replace(question.spec, units=call.units or question.spec.units)))
    console.say(text)
    for warning in warnings:
        console.complain(f"warning: {warning}")
    return 0


def _read(path: str, encoding: str | None) -> Spec:
    return parse_spec(_standard_input(), "<stdin>", encoding) if path == "-" else load_spec(path, encoding)


def _checked_call(call: argparse.Namespace) -> Spec:
    """Read the spec with the flags applied, and check it and the output paths."""
    piped = call.spec == "-"
    spec, faults = None, []
    try:
        spec = with_model(_read(call.spec, call.encoding), call.model)
    except SpecError as error:
        faults.append(str(error))
    try:
        call.output, call.piped = piped_kinds(call.output, 2 * spec.lines if spec else None)
        check_paths(call.output, 0 if piped else call.spec, 2 * spec.lines if spec else None)
        spare_board(call.output, spec.origin.board_files if spec else ())
    except OutputError as error:
        faults.append(str(error))
    if faults or spec is None:
        raise SpecError("\n".join(faults))
    return replace(spec, units=call.units or spec.units)


def _measured(spec: Spec, call: argparse.Namespace) -> "_Measured | None":
    if call.standard and not call.measured:
        raise SpecError("--standard: there is nothing to calibrate. Give the coupler's own files with --measured.")
    if not call.measured:
        return None
    from synth.analysis.measuring import read_coupon_standards, read_measurements

    named: dict[str, list[str]] = {}
    for argument in call.standard:
        name, _, path = argument.partition("=")
        if not path:
            raise SpecError(f"--standard {argument}: say which standard it is, as in --standard thru=thru.s2p")
        named.setdefault(name, []).append(path)
    return read_measurements(spec, call.measured, call.output), read_coupon_standards(
        spec, named, call.output
    ) if named else None


def _standard_input() -> bytes:
    try:
        return sys.stdin.buffer.read(MAX_BYTES + 1) if sys.stdin else b""
    except OSError as error:
        raise SpecError(f"<stdin>: cannot be read: {error.strerror}") from None


def _build(spec: Spec, measured: "_Measured | None", call: argparse.Namespace, console: Console, ending: Ending) -> int:
    # Imported here, since SciPy takes longer to load than all the rest takes to answer a wrong call.
    from synth.app.run import design_spec

    checks = bool(call.verify or call.accuracy)
    kinds = {Path(path).suffix.lower() for path in call.output} | set(call.piped)
    needs_board = checks or call.standard or kinds - set(TEXT)

    def announce(cause: Diagnostic) -> None:
        console.say(echo(spec))  # the cause may be a default, or a key that was not read as it was meant
        console.complain(str(replace(cause, remarks=())))  # its remarks are a part of the advice

    try:
        results = design_spec(spec, console.progress, announce)
        design = results.built if needs_board else results.built_or_bare
    except Refusal as refusal:
        console.complain(refusal.diagnostic.advice)
        return refusal.exit_status
    console.progress("Trying the tolerances")
    verdict = results.assessment.verdict
    _print_design(results, call.details, kinds, console)
    misses = results.misses  # their trials come after the summary, and before any file is replaced
    comparison = _compare(design, measured, console) if measured else None
    if kinds:
        console.progress("Writing the files")
        contents = contents_of(results, comparison, call.output)
        for kind in call.piped:
            console.give(render(results, kind, comparison))
        status = _UNMET if verdict.grade == "bad" else _UNCHECKED if checks else 0
        ending.stop_if_asked()
        put_in_place(contents, lambda: ending.written(status, final=not checks))
        with suppress(OutputError):  # the files are in place, so the status must not say otherwise
            if contents:
                console.say("".join(f"\nWrote {path}" for path in contents))
            if needs := notes_for(design, sorted(kinds)):
                console.say("\n" + listed("To use the KiCad footprint", needs))
        for text in name_warnings_for(design, sorted(kinds)):
            console.complain(f"warning: {text}")
    failed = checks and not _verify(results.built, call.accuracy, console, ending)
    for miss in misses:
        console.complain(str(miss))
    return _UNMET if verdict.grade == "bad" else _UNCHECKED if failed else 0


def _print_design(results: "Results", in_detail: bool, kinds: set[str], console: Console) -> None:
    """Print the summary with the warnings that ask for action, or else the details with every warning."""
    from synth.formats.tables.summary import details, summary

    design, assessment, unheeded = results.built_or_bare, results.assessment, set()
    design = replace(design, diagnostics=(*design.diagnostics, *results.notes))
    if in_detail:
        console.say(details(design, assessment, results.power, results.ranking))
    else:
        console.say(summary(design, assessment, results.ranking))
        unheeded = _HARMLESS if kinds & _TOUCHSTONE else _HARMLESS | _OF_THE_SWEEP
    for warning in results.warnings:
        if warning.code not in unheeded:
            console.complain(f"warning: {warning}")


def _compare(design: "Design", measured: "_Measured", console: Console) -> "Comparison":
    from synth.analysis.measuring import compare_design
    from synth.formats.tables.measurement import measurement
    from synth.formats.tables.next_spin import next_spin

    console.progress("Fitting the measurement")
    files, standards = measured
    comparison = compare_design(design, files, standards)
    console.say(f"\n{measurement(design, comparison)}")
    if comparison.next_spin is not None:
        console.say(f"\n{next_spin(design, comparison.next_spin)}")
    for warning in comparison.warnings:
        console.complain(f"warning: {warning}")
    return comparison


def _verify(design: "BuiltDesign", accuracy: str | None, console: Console, ending: Ending) -> bool:
    """Print the 3D check, or why it could not run. The design's files are in place by now."""
    from synth.app.check import check_in_3d

    try:
        ending.checking()
        console.say("\n" + check_in_3d(design, accuracy, console.progress).text)
    except (CouplerError, MemoryError) as error:
        reason = error if isinstance(error, CouplerError) else "It ran out of memory. Choose a lower accuracy."
        console.complain(f"--verify: the design is done, but not checked. {reason}")
        return False
    return True
