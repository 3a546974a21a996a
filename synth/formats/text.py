"""The user's words, made fit for a line of a file. Each writer adds its own format's escapes."""

import unicodedata
from collections.abc import Callable

from anyascii import anyascii

# anyascii would mislead here: it spells the ohm as "O", the Greek micro as "m" and the diameter sign as "0".
_SYMBOLS = str.maketrans(
    {"±": "+/-", "°": " deg", "×": "x", "→": "->", "λ": "lambda", "⌀": "dia "}
    | dict.fromkeys("\u00b5\u03bc", "u")
    | dict.fromkeys("\u03a9\u2126", "ohm")
)
_JOINERS = "\u200c\u200d"  # they have no ink, but Persian words and many emoji are spelt with them


def one_line(text: str) -> str:
    """Put the text on one line, with single spaces and nothing that cannot be printed."""
    kept = (c for c in text if c.isprintable() or c.isspace() or c in _JOINERS)
    return " ".join("".join(kept).split())


def ascii_line(text: str) -> str:
    """Put the text on one line of printable ASCII."""
    return one_line(transliterated(one_line(text)))


def transliterated(text: str) -> str:
    """Spell the text in ASCII, line for line."""
    return anyascii(text.replace("°C", "C").translate(_SYMBOLS))


def has_ascii_form(character: str) -> bool:
    """Tell whether ASCII keeps the character's sense, as it does for punctuation but not for Chinese or an emoji."""
    base = unicodedata.normalize("NFKD", character.translate(_SYMBOLS))[0]
    return base.isascii() or unicodedata.category(character).startswith(("P", "Sm", "Cf"))


def name_warnings(name: str, in_font: Callable[[str], bool], where: str, outcome: str) -> list[str]:
    """Warn if the name has characters that a font lacks and that have no ASCII form."""
    lost = "".join(dict.fromkeys(c for c in one_line(name) if not (in_font(c) or has_ascii_form(c))))
    if len(lost) > 20:
        lost = lost[:20] + "…"
    return [f"{where} cannot show `{lost}` of the name, and {outcome}."] if lost else []
