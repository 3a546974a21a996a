"""The terminal and its pipes, which may be ASCII only, or closed."""

import codecs
import errno
import os
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TextIO

from synth.app.paths import kind_fault
from synth.core.errors import OutputError
from synth.formats.kinds import TEXT
from synth.formats.text import one_line, transliterated

_TABLE = ("-", "/dev/stdout")  # the outputs that mean the CSV table, on standard output


class Console:
    """Results go to standard output. Errors, warnings and progress go to standard error."""

    def __init__(self) -> None:
        self._shown = 0  # the length of the progress line on the screen
        self.results_aside = False  # on standard error, since a file goes to standard output

    def say(self, text: str) -> None:
        """Print a result."""
        if self.results_aside:
            return self.complain(text)
        with self._output():
            _send(sys.stdout, text + "\n")

    def give(self, data: bytes) -> None:
        """Send a file to standard output, byte for byte."""
        with self._output():
            if hasattr(sys.stdout, "buffer"):
                with _spared(sys.stdout):
                    sys.stdout.buffer.write(data)
                    sys.stdout.buffer.flush()
            else:
                _send(sys.stdout, data.decode())

    @contextmanager
    def _output(self) -> Iterator[None]:
        """Guard a write. A reader that has gone, as `head` does, is no failure; a full disk is."""
        self.progress("")
        try:
            yield
        except OSError as error:
            # Windows reports a closed pipe as EINVAL.
            if not isinstance(error, BrokenPipeError) and error.errno != errno.EINVAL:
                raise OutputError(f"standard output: cannot be written: {error.strerror}") from None

    def complain(self, text: str) -> None:
        """Print an error or a warning."""
        self.progress("")
        with suppress(OSError):
            _send(sys.stderr, text + "\n")

    def progress(self, text: str) -> None:
        """On a terminal only, show one line in place of the last. Empty text clears it."""
        if (text or self._shown) and sys.stderr and sys.stderr.isatty():
            line = transliterated(one_line(text))[: shutil.get_terminal_size().columns - 1]
            with suppress(OSError):
                _send(sys.stderr, f"\r{' ' * self._shown}\r{line}")
            self._shown = len(line)


def _send(stream: TextIO | None, text: str) -> None:
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    with _spared(stream):
        stream.write(text.encode(encoding, "spell-out").decode(encoding))
        stream.flush()


@contextmanager
def _spared(stream: TextIO) -> Iterator[None]:
    try:
        yield
    except OSError:
        # What is left in the buffer would fail again, with a traceback, when Python exits.
        with suppress(OSError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        raise


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """Spell what a terminal's encoding lacks in ASCII, since `?m` for `µm` would mislead."""
    assert isinstance(error, UnicodeEncodeError)
    end = error.end + error.object.startswith("°C", error.end - 1)
    return transliterated(error.object[error.start : end]), end


codecs.register_error("spell-out", _spell_out)


def joined(argv: Sequence[str]) -> list[str]:
    """Join `-o -.json` into one word, since argparse would take the second for an option."""
    words: list[str] = []
    for word in argv:
        piped = word.startswith("-.") and words[-1:] in (["-o"], ["--output"])
        words.append(f"{words.pop()}={word}" if piped else word)
    return words


def piped_kinds(outputs: Sequence[str], ports: int | None) -> tuple[list[str], list[str]]:
    """Part the files' paths from the extension of whatever goes to standard output. Raises OutputError."""
    piped = {output: ".csv" if output in _TABLE else output[1:].lower() for output in outputs if _is_piped(output)}
    if len(set(piped.values())) > 1:
        raise OutputError(f"{' and '.join(piped)}: only one file can go to standard output")
    for name, kind in piped.items():
        if fault := kind_fault(kind, ports) if kind in TEXT else f"standard output takes one of {' '.join(TEXT)}":
            raise OutputError(f"{name}: {fault}")
    return [output for output in outputs if output not in piped], list(set(piped.values()))


def _is_piped(output: str) -> bool:
    return output in _TABLE or (output.startswith("-.") and "/" not in output)
