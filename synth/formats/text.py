"""The user's words, made fit for a line of a file. Each writer adds its own format's escapes."""

import unicodedata
from collections.abc import Callable

_SPELT = str.maketrans(
    {
        **dict.fromkeys("µμ", "u"),
        **dict.fromkeys("−–—‐‑─━", "-"),
        **dict.fromkeys("‘’′", "'"),
        **dict.fromkeys("“”„″", '"'),
        **dict.fromkeys("│┃", "|"),
        **dict.fromkeys("·•", "*"),
        **dict.fromkeys("\u03a9\u2126", "ohm"),
        **{"±": "+/-", "×": "x", "≤": "<=", "≥": ">=", "≈": "~", "→": "->", "∞": "inf", "⁄": "/", "°": " deg"},
        **{"ε": "e", "δ": "delta", "Δ": "delta ", "λ": "lambda", "σ": "sigma", "π": "pi", "®": "(R)", "⌀": "dia "},
        **{"ß": "ss", "æ": "ae", "Æ": "AE", "ø": "o", "Ø": "O", "ł": "l", "Ł": "L"},
    }
)
_JOINERS = "\u200c\u200d"  # they have no ink, but Persian words and many emoji are spelt with them


def one_line(text: str) -> str:
    """The text on one line, with single spaces and nothing that cannot be printed."""
    kept = (c for c in text if c.isprintable() or c.isspace() or c in _JOINERS)
    return " ".join("".join(kept).split())


def ascii_line(text: str) -> str:
    """The same in printable ASCII."""
    return one_line(transliterated(one_line(text)))


def transliterated(text: str) -> str:
    """In ASCII, line for line: symbols are spelt out, accents are dropped, and anything else becomes `?`."""
    plain = unicodedata.normalize("NFKD", text.replace("°C", "C").translate(_SPELT)).translate(_SPELT)
    return (
        "".join(c for c in plain if not (unicodedata.combining(c) or c in _JOINERS)).encode("ascii", "replace").decode()
    )


def spellable(character: str) -> bool:
    """Whether ASCII has something better than `?` for it."""
    return character == "?" or "?" not in transliterated(character)


def name_warnings(name: str, shown: Callable[[str], bool], where: str, outcome: str) -> list[str]:
    """A warning if the name has a character that is neither shown as it is nor spelt out."""
    lost = "".join(dict.fromkeys(c for c in one_line(name) if not (shown(c) or spellable(c))))
    listed = lost[:20] + "…" * (len(lost) > 20)
    return [f"{where} cannot show `{listed}` of the name, and {outcome}."] if lost else []
