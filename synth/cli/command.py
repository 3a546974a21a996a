"""The `synth-coupler` command: it parses the call, runs the library and prints."""

import argparse
import json
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import TYPE_CHECKING, NoReturn, get_args

from synth.cli.console import Console
from synth.errors import CouplerError, OutputError, SpecError
from synth.output.paths import WRITERS, check_paths, spare_board
from synth.output.write import file_warnings, write_compared
from synth.spec.connector_list import connector_table
from synth.spec.echo import echo
from synth.spec.keys import json_schema
from synth.spec.limits import MAX_BYTES
from synth.spec.model import ModelName, Spec
from synth.spec.primer import STARTER, laminate_table
from synth.spec.reader import load_spec, parse_spec
from synth.spec.stackup_list import stackup_table
from synth.verify import require_ngsolve
from synth.verify.accuracy import DEFAULT, LEVELS, LIGHTER
from synth.version import __version__

if TYPE_CHECKING:
    from synth.design.result import Design
    from synth.study.fit import Comparison
    from synth.study.measured import Measurement

_UNMET = 3
_UNCHECKED = 4
_INTERNAL = 70  # EX_SOFTWARE
_EPILOG = """\
example:
  synth-coupler --starter > coupler.yaml
  synth-coupler coupler.yaml -o coupler.gds -o coupler.png -o coupler.zip

exit status:
  0  done
  1  the spec is understood but cannot be built; nothing is written
  2  the spec or the call is wrong; nothing is written
  3  built and written, but a line of `require` is missed
  4  built and written, but the 3D check could not run"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise SpecError(f"{self.format_usage()}{self.prog}: {message}")


class _Stopped(BaseException):
    """A signal asked the command to end. Its argument is the signal's number."""


def _parser() -> _Parser:
    parser = _Parser(
        prog="synth-coupler",
        usage="%(prog)s SPEC [-o FILE]... [options]",
        description="Design a stripline directional coupler from a short spec.\n"
        "Prints its dimensions and its predicted performance, and writes its layout and fab files.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        add_help=False,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("spec", nargs="?", metavar="SPEC", help="a YAML or JSON file, or - for standard input")
    kinds = f"write a file of the kind that its extension names: {' '.join(WRITERS)} (the fab package); repeatable"
    add("-o", "--output", action="append", default=[], metavar="FILE", help=kinds)
    add("--model", type=str.lower, choices=get_args(ModelName), help="default: the spec's, or else the best there is")
    add("--units", type=str.lower, choices=("mm", "mil"), help="of the printed tables; default: the spec's, or mm")
    add("--encoding", metavar="NAME", help="the code page of a spec that is not in Unicode, such as cp1251")
    add("--check", action="store_true", help="read the spec, show it as understood, and stop")
    measured = "compare with an analyser's Touchstone file; FILE:2,1 names the ports of a part; repeatable"
    add("--measured", action="append", default=[], metavar="FILE", help=measured)
    add("--verify", action="store_true", help="solve the copper again in 3D, and compare; needs NGSolve")
    accuracy = f"of --verify, which it implies; default: {DEFAULT}, or {LIGHTER} for a large model of a stackup"
    add("--accuracy", type=str.lower, choices=LEVELS, help=accuracy)
    show = parser.add_argument_group("print and exit").add_mutually_exclusive_group()
    for flags, about in (
        (["--starter"], "a commented spec to start from"),
        (["--laminates"], "the laminates that are known by name"),
        (["--stackups"], "the fabs' pooled services that are known by name, and the fabs"),
        (["--connectors"], "the connectors that are known by name, and the terminations' resistors"),
        (["--schema"], "the spec's JSON Schema, for editors"),
        (["--version"], "the version"),
        (["-h", "--help"], "this help"),
    ):
        show.add_argument(*flags, dest="show", action="store_const", const=flags[-1], help=about)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    console = Console()
    try:
        with _signals_as_exceptions():
            return _run(argv, console)
    except CouplerError as error:
        console.complain(str(error))
        return error.exit_status
    except (KeyboardInterrupt, _Stopped) as stop:
        console.complain("synth-coupler: interrupted")
        return 128 + int(stop.args[0] if isinstance(stop, _Stopped) else signal.SIGINT)
    except MemoryError:
        console.complain("synth-coupler: out of memory. Try fewer sweep points, boards or sections, or --model field.")
        return 1
    except Exception as error:
        if os.environ.get("SYNTH_DEBUG"):
            raise
        console.complain(f"synth-coupler: internal error: {type(error).__name__}: {error}")
        console.complain("This is a fault in the program. Please report it, with the output of SYNTH_DEBUG=1.")
        return _INTERNAL


def _run(argv: Sequence[str] | None, console: Console) -> int:
    parser = _parser()
    call = parser.parse_args(argv)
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
    if call.spec is None:
        parser.error("give a spec file. --starter prints one to start from, and --help says more.")
    spec = _checked_call(call)
    measurements = _measurements(spec, call)
    if call.verify or call.accuracy:
        require_ngsolve()
    console.say(echo(spec))
    for note in spec.origin.notes:
        console.complain(f"warning: {note}")
    return 0 if call.check else _build(spec, measurements, call, console)


def _checked_call(call: argparse.Namespace) -> Spec:
    """The spec with the flags applied, once it and the output paths are known to be sound."""
    piped = call.spec == "-"
    spec, faults = None, []
    try:
        spec = parse_spec(_standard_input(), "<stdin>", call.encoding) if piped else load_spec(call.spec, call.encoding)
    except SpecError as error:
        faults.append(str(error))
    try:
        check_paths(call.output, 0 if piped else call.spec, 2 * spec.lines if spec else None)
        spare_board(call.output, spec.origin.board_files if spec else ())
    except OutputError as error:
        faults.append(str(error))
    if faults or spec is None:
        raise SpecError("\n".join(faults))
    return replace(spec, model=call.model or spec.model, units=call.units or spec.units)


def _measurements(spec: Spec, call: argparse.Namespace) -> Sequence["Measurement"]:
    if not call.measured:
        return ()
    from synth.design.measuring import read_for

    return read_for(spec, call.measured, call.output)


def _standard_input() -> bytes:
    try:
        return sys.stdin.buffer.read(MAX_BYTES + 1) if sys.stdin else b""
    except OSError as error:
        raise SpecError(f"<stdin>: cannot be read: {error.strerror}") from None


def _build(spec: Spec, measurements: Sequence["Measurement"], call: argparse.Namespace, console: Console) -> int:
    # Imported here, since SciPy takes longer to load than all the rest takes to answer a wrong call.
    from synth.design.choice import synthesize
    from synth.export.summary import summary

    design = synthesize(spec, progress=console.progress)
    console.say("\n" + summary(design, design.board.notes).rstrip("\n"))
    for warning in design.warnings:
        console.complain(f"warning: {warning}")
    if "tolerances" in spec.origin.lines or spec.tolerances or spec.require.share:
        from synth.export.study_tables import tolerances_text

        console.progress("Trying the tolerances")
        console.say("\n" + tolerances_text(design, design.study.spread, design.study.drift))
        for warning in design.study_warnings:
            console.complain(f"warning: {warning}")
    comparison = _compare(design, measurements, console) if measurements else None
    if call.output:
        console.progress("Writing the files")
        written = write_compared(design, comparison, *call.output)
        with suppress(OutputError):  # the files are in place, so the status must not say otherwise
            console.say("\n" + "\n".join(f"Wrote {path}" for path in written))
        for warning in file_warnings(design, *call.output):
            console.complain(f"warning: {warning}")
    failed = (call.verify or call.accuracy) and not _verify(design, call.accuracy, console)
    for miss in design.unmet:
        console.complain(miss)
    return _UNMET if design.unmet else _UNCHECKED if failed else 0


def _compare(design: "Design", measurements: Sequence["Measurement"], console: Console) -> "Comparison":
    from synth.export.study_tables import measurement
    from synth.export.trim_table import next_spin

    console.progress("Fitting the measurement")
    comparison = design.compare(*measurements)
    console.say(f"\n{measurement(design, comparison)}")
    if comparison.next_spin is not None:
        console.say(f"\n{next_spin(design, comparison.next_spin)}")
    for warning in comparison.warnings:
        console.complain(f"warning: {warning}")
    return comparison


def _verify(design: "Design", accuracy: str | None, console: Console) -> bool:
    """Print the 3D check, or why it could not run. The design's files are in place by now."""
    from synth.export.verify_text import verification
    from synth.verify.compare import check

    try:
        found = check(
            design.layout, design.circuit.stack, design.board, design.swept.lossless, accuracy, console.progress
        )
        console.say("\n" + verification(design, found))
    except (CouplerError, MemoryError) as error:
        reason = error if isinstance(error, CouplerError) else "It ran out of memory. Choose a lower accuracy."
        console.complain(f"--verify: the design is done, but not checked. {reason}")
        return False
    return True


@contextmanager
def _signals_as_exceptions() -> Iterator[None]:
    """Let a request to end unwind the stack as Ctrl-C does, so that half-written files are cleared away."""

    def stop(number: int, _frame: object) -> None:
        raise _Stopped(number)

    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    in_main_thread = threading.current_thread() is threading.main_thread()
    taken = [number for number in numbers if in_main_thread and signal.getsignal(number) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, stop)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)
