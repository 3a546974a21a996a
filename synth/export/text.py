"""Internal. The user's words, made fit for a line of a file. Each writer adds its own format's escapes."""

import unicodedata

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


def one_line(text: str) -> str:
    """The text on one line, with single spaces and nothing that cannot be printed."""
    kept = (character for character in text if character.isprintable() or character.isspace())
    return " ".join("".join(kept).split())


def ascii_line(text: str) -> str:
    """The same in printable ASCII."""
    return one_line(transliterated(one_line(text)))


def transliterated(text: str) -> str:
    """In ASCII, line for line: symbols are spelt out, accents are dropped, and anything else becomes `?`."""
    plain = unicodedata.normalize("NFKD", text.replace("°C", "C").translate(_SPELT)).translate(_SPELT)
    return "".join(c for c in plain if not unicodedata.combining(c)).encode("ascii", "replace").decode()
