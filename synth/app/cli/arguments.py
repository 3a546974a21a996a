"""The command's arguments and its help."""

import argparse
from typing import NoReturn, get_args

from synth.core.errors import SpecError
from synth.formats.kinds import KINDS
from synth.solvers.volume.accuracy import DEFAULT, LEVELS, LIGHTER
from synth.spec.spec import ModelName

_EPILOG = """\
example:
  synth-coupler --serve
  synth-coupler --starter > coupler.yaml
  synth-coupler coupler.yaml -o coupler.gds -o coupler.png -o coupler.zip
  synth-coupler --line stackup=JLC04161H-7628 impedance=50 frequency=2.4GHz

exit status:
  0  done
  1  the spec is understood but cannot be built; nothing is written
  2  the spec or the call is wrong; nothing is written
  3  built and written, but the verdict is bad: it misses `require`, or it resonates
  4  built and written, but the 3D check could not run"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise SpecError(f"{self.format_usage()}{self.prog}: {message}")


def make_parser() -> argparse.ArgumentParser:
    """Return a parser that raises SpecError for a wrong call."""
    parser = _Parser(
        prog="synth-coupler",
        usage="%(prog)s SPEC [-o FILE]... [options]",
        description="Design a stripline directional coupler from a short spec.\n"
        "Prints its expected performance and its dimensions, and writes its layout and fab files.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        add_help=False,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("spec", nargs="?", metavar="SPEC", help="a YAML or JSON file, or - for standard input")
    kinds = f"write a file of the kind that its extension names: {' '.join(KINDS)} (the fab package); repeatable"
    kinds += ". - sends the CSV table to standard output, and -.json or -.s4p that kind"
    add("-o", "--output", action="append", default=[], metavar="FILE", help=kinds)
    add("--model", type=str.lower, choices=get_args(ModelName), help="default: the spec's, or planar")
    add("--units", type=str.lower, choices=("mm", "mil"), help="of the printed tables; default: the spec's, or mm")
    add("--encoding", metavar="NAME", help="the code page of a spec that is not in Unicode, such as cp1251")
    add("--details", action="store_true", help="print all that the summary leaves out, with the tolerances and power")
    add("--check", action="store_true", help="read the spec, show it with every default, and stop")
    measured = "compare with an analyser's or a solver's file; FILE:2,1 names the ports of a part; repeatable"
    add("--measured", action="append", default=[], metavar="FILE", help=measured)
    standard = "a measured standard of the coupon, to calibrate the launches out: thru, reflect or line; repeatable"
    add("--standard", action="append", default=[], metavar="NAME=FILE", help=standard)
    add("--verify", action="store_true", help="solve the copper again in 3D, and compare; needs NGSolve")
    accuracy = f"of --verify, which it implies; default: {DEFAULT}, or {LIGHTER} for a taper or a large model"
    add("--accuracy", type=str.lower, choices=LEVELS, help=accuracy)
    line = "the line calculator: a stack's keys or SPEC, with width or impedance; for a pair, two of those and gap, "
    line += "even, odd, differential, common and coupling"
    add("--line", action="extend", nargs="*", metavar="KEY=VALUE", help=line)
    serve = "open the design page in a browser, on SPEC if one is given; port 0 takes a free one"
    add("--serve", nargs="?", const="", metavar="PORT", help=serve)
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
