"""The user's document as the page shows it: the first one or an example, and then changed through the form."""

import re
from pathlib import Path

from msgspec.structs import replace

from synth.app.page import form
from synth.app.page.protocol import Call, Document, Event, faults_of, fix_button, note
from synth.core.diagnostics import Keys
from synth.core.errors import SpecError
from synth.spec import echo
from synth.spec.editing import edited, keys_of
from synth.spec.listings import STARTER

FIRST = Document("".join(f"{line}\n" for line in re.findall(r"(?m)^\w.*?(?= *#|$)", STARTER)))  # less its comments
_PACKAGE = Path(__file__).parents[2]
_EXAMPLES = _PACKAGE / "layouts", _PACKAGE.parent / "layouts"  # in a wheel, and in a clone
_GUESS = re.compile(r"(is not a known key)?; did you mean `([^`]+)`\?")


def examples() -> list[Document]:
    """List the examples' specs."""
    folder = next(filter(Path.is_dir, _EXAMPLES))
    return [Document(path.read_text(encoding="utf-8"), path.name) for path in sorted(folder.glob("*.yaml"))]


def reading(call: Call) -> Event:
    """Apply any fix, and then what was typed in the form. Give the document, the fields, and the spec or its faults."""
    document, notes, answer = call.document, list[Event](), Event()
    try:
        document = changed(document, call.change)
        for key, text in call.typed.items():
            before, document = document, _typed_into(document, key, text)
            if key == "substrate":
                notes = notes_on_new_stack(before, document)
        spec = document.spec()
        answer["understood"] = [*echo.rows(spec), ("chosen", ", ".join(spec.origin.chosen))]
    except SpecError as error:
        answer["faults"] = [fault | {"fixes": _guessed_fixes(document, fault)} for fault in faults_of(error)]
    if (keys := keys_of(document.text)) is not None:
        answer |= {"fields": form.values_in(keys), "placeholders": form.placeholders_for(keys)}
    return {"document": document, "notes": notes, "shows_stored": bool(document.shown_result), **answer}


def changed(document: Document, change: Keys) -> Document:
    """Make a change in a document's text. Raises SpecError."""
    return replace(document, text=edited(document.text, change, document.file)) if change else document


def _typed_into(document: Document, key: str, text: str) -> Document:
    keys = keys_of(document.text)
    return document if keys is None else changed(document, form.change_of(keys, key, text))


def notes_on_new_stack(before: Document, after: Document) -> list[Event]:
    """Name the keys that have gone with the old stack, if any have."""
    old, new = (form.values_in(keys_of(document.text) or {}) for document in (before, after))
    removed = ", ".join(f"`{key.partition('.')[2]}`" for key in old if key.startswith("substrate.") and key not in new)
    text = f"Removed with the old stack: {removed}. Undo goes back."
    return [note(text) | {"key": "substrate"}] if removed else []


def _guessed_fixes(document: Document, fault: Event) -> list[Event]:
    """Offer the word that a fault asks about in "did you mean", where taking it loses nothing else."""
    keys, key = keys_of(document.text), fault.get("key", "")
    guess, value = _GUESS.search(fault["text"]), form.value_at(keys, key)
    if not (guess and value):
        return []
    is_of_key, word = guess.groups()
    if not is_of_key:
        return [fix_button({key: word}, f"use {word}")] if isinstance(value, str) else []
    group, dot, _ = key.rpartition(".")
    meant_key = group + dot + word
    return [] if form.value_at(keys, meant_key) else [fix_button({key: None, meant_key: value}, f"use {word}")]
