"""What the browser and the server say to each other. The browser holds the user's work, and sends it with each call."""

import hashlib
import re
from collections.abc import Callable
from typing import Annotated, Any

import msgspec
from msgspec import Meta, Struct

from synth.core.diagnostics import Diagnostic, Keys
from synth.core.errors import OUT_OF_MEMORY, BuildError, CouplerError, SpecError, internal_error
from synth.core.limits import MAX_MEASUREMENTS
from synth.core.messages import change_text
from synth.spec import tree
from synth.spec.editing import keys_of
from synth.spec.reader import read_again
from synth.spec.spec import Origin, Spec

_LONGEST_LABEL = 60  # characters, of a button that names its change
# A way out that needs the command or Python, and the page's own in its place.
_WAYS_OUT = {
    r"`synth-coupler --starter` prints one to start from": "Examples has some to start from",
    r"see `synth-coupler --laminates`": "choose one from the list beside Substrate",
    r"a part from `synth-coupler --connectors`": "a part from the list beside Connector",
    r"Give the spec that it was made from, or open it in Python with `synth.load_design`": "Open it as a file",
    r" A spec is read by `load_spec`\.": "",
    r"as in --measured [^:]+:": "beside the file's name, as in ",
}

FileName = Annotated[str, Meta(pattern=r"\A(?!\.+\Z)[^/\\:\x00-\x1f]{1,200}\Z")]  # with no folder

Event = dict[str, Any]  # one line of an answer, which comes in several as the work goes on
Emit = Callable[[Event], None]


class Upload(Struct, frozen=True):
    """A file that the user has handed over, which the server holds by the digest of its bytes."""

    id: str
    name: FileName
    ports: Annotated[str, Meta(max_length=40)] = ""  # of a measurement: the coupler's, in the analyser's order


class Document(Struct, frozen=True):
    """All that a design is made from."""

    text: str
    file: FileName = "spec.yaml"  # the spec's name in messages
    boards: dict[str, str] = {}  # the stack-up of each KiCad board that was handed over, by its name
    stored: Upload | None = None  # a result that was opened
    stored_text: str = ""  # the spec's text as it was then

    @property
    def shown_result(self) -> Upload | None:
        """The stored result, while the text has its keys and values. It is shown in place of a new design."""
        return self.stored if self.stored and keys_of(self.text) == keys_of(self.stored_text) else None

    @property
    def digest(self) -> str:
        """The key under which its design is kept."""
        return hashlib.sha256(msgspec.json.encode(self, order="sorted")).hexdigest()

    def spec(self) -> Spec:
        """Read the spec, and open no file for it. Raises SpecError."""
        return read_again(self.text, Origin(self.file, stackups=self.boards, opens_files=False))


class Pinned(Struct):
    """An earlier design's figures, to show beside another's."""

    title: str
    figures: dict[str, str]  # the expected ones, by their rows' names
    curves: dict[str, list[tuple[Annotated[float, Meta(gt=0, le=1e13)], Annotated[float, Meta(ge=-1e4, le=1e4)]]]]


class Call(Struct):
    """The body of every call but an upload."""

    document: Document
    typed: dict[str, str] = {}  # in the form's fields since the text was last set, by dotted key, in order
    change: dict[str, Any] = {}  # a fix to apply
    uploads: list[Upload] = []  # to open
    are_measured: bool = False  # the user has said that those are measurements
    measured: Annotated[list[Upload], Meta(max_length=MAX_MEASUREMENTS)] = []
    pinned: Pinned | None = None
    kind: str = ""  # the extension of the file to download


def message_of(diagnostic: Diagnostic) -> Event:
    """Word a diagnostic as the command does, with a button for each fix."""
    fixes = [fix_button(fix.change, _label(fix.change)) for fix in diagnostic.fixes]
    return {"text": str(diagnostic), "severity": diagnostic.severity, "key": diagnostic.key, "fixes": fixes}


def fix_button(change: Keys, label: str) -> Event:
    """Give a button's label, and the change that the browser sends back when it is pressed."""
    values = {key: tree.to_python(tree.from_python(value)) or None for key, value in change.items()}
    return {"label": label, "change": values}


def _label(change: Keys) -> str:
    words = change_text(change).replace("`", "")
    return words if len(words) <= _LONGEST_LABEL else "make this change"


def note(text: str) -> Event:
    """Make a message that tells of no fault."""
    return {"severity": "note", "text": text}


def faults_of(error: Exception) -> list[Event]:
    """Word an error as the command does, with a message for each fault."""
    if isinstance(error, SpecError) and error.faults:
        return [{"severity": "error", **fault._asdict(), "text": _for_page(fault.text)} for fault in error.faults]
    if isinstance(error, BuildError) and error.diagnostic:
        return [message_of(error.diagnostic) | {"severity": "error"}]
    text = _for_page(str(error)) if isinstance(error, CouplerError) else internal_error(error)
    return [{"severity": "error", "text": OUT_OF_MEMORY if isinstance(error, MemoryError) else text}]


def _for_page(text: str) -> str:
    for of_command, of_page in _WAYS_OUT.items():
        text = re.sub(of_command, of_page, text)
    return text
