"""Internal. The outputs that mean standard output: `-` for the table, and `-.json` and the like for another kind."""

from collections.abc import Sequence

from synth.errors import OutputError
from synth.output.paths import TEXT, kind_fault

_TABLE = ("-", "/dev/stdout")


def joined(argv: Sequence[str]) -> list[str]:
    """With `-o -.json` as one word, since argparse would take the second for an option."""
    words: list[str] = []
    for word in argv:
        piped = word.startswith("-.") and words[-1:] in (["-o"], ["--output"])
        words.append(f"{words.pop()}={word}" if piped else word)
    return words


def piped_kinds(outputs: Sequence[str], ports: int | None) -> tuple[list[str], list[str]]:
    """The paths of files, and the extension of whatever goes to standard output. Raises OutputError."""
    piped = {each: ".csv" if each in _TABLE else each[1:].lower() for each in outputs if _is_piped(each)}
    if len(set(piped.values())) > 1:
        raise OutputError(f"{' and '.join(piped)}: only one file can go to standard output")
    for name, kind in piped.items():
        if fault := kind_fault(kind, ports) if kind in TEXT else f"standard output takes one of {' '.join(TEXT)}":
            raise OutputError(f"{name}: {fault}")
    return [each for each in outputs if each not in piped], list(set(piped.values()))


def _is_piped(output: str) -> bool:
    return output in _TABLE or (output.startswith("-.") and "/" not in output)
