"""The drawings' one typeface, which matplotlib brings, and the settings under which matplotlib is used."""

import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import matplotlib
from matplotlib import ft2font
from matplotlib.font_manager import FontProperties, findfont, get_font

from synth.core.process_settings import SETTINGS_LOCK
from synth.formats.picture.marks import FAMILIES, POINT
from synth.formats.text import one_line, transliterated

SIZE = 7.5  # points, of ordinary text
# matplotlib 3.10 moved this flag into an enumeration.
_NO_HINTING = ft2font.LoadFlags.NO_HINTING if hasattr(ft2font, "LoadFlags") else vars(ft2font)["LOAD_NO_HINTING"]
_STYLE: dict[Any, Any] = {
    "font.family": ["sans-serif"],
    "font.sans-serif": list(FAMILIES),
    "text.parse_math": False,  # a name may hold `$`
    "pdf.fonttype": 42,
}
_NOT_STYLE = ("backend", "interactive")


@contextmanager
def style() -> Iterator[None]:
    """Draw with our settings, whatever the caller's are, and in one thread at a time. All use of matplotlib needs it.

    `rc_context` would also undo whatever another of the caller's threads sets meanwhile. `_get` and `_set` are stable,
    by matplotlib's manual, and do not warn of a deprecated setting.
    """
    settings: Any = matplotlib.rcParams
    with SETTINGS_LOCK, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        ours = {key: value for key, value in matplotlib.rcParamsDefault.items() if key not in _NOT_STYLE} | _STYLE
        callers = {key: settings._get(key) for key in ours if settings._get(key) != ours[key]}
        try:
            for key in callers:
                settings._set(key, ours[key])
            yield
        finally:
            for key, value in callers.items():
                settings._set(key, value)


def font(bold: bool) -> FontProperties:
    """Return the one typeface."""
    return FontProperties(family=FAMILIES[0], style="normal", weight="bold" if bold else "normal", stretch="normal")


@cache
def _advance(character: str, bold: bool) -> float | None:
    """Return a character's width in ems, or None if the font lacks it."""
    with style():
        face = get_font(findfont(font(bold)))
        if not face.get_char_index(ord(character)):
            return None
        face.set_size(72, 72)
        return face.load_char(ord(character), _NO_HINTING).linearHoriAdvance / 65536 / 72


def drawable(character: str, bold: bool = True) -> bool:
    """Tell whether the font has a character. A right-to-left script would come out backward and unjoined."""
    return _advance(character, bold) is not None and unicodedata.bidirectional(character) not in ("R", "AL")


def spelt_for_font(text: str, bold: bool) -> str:
    """Spell in ASCII each character that the font lacks."""
    return "".join(c if drawable(c, bold) else transliterated(c) for c in text)


def text_width(text: str, size: float = SIZE, bold: bool = False) -> float:
    """Return a text's width in mm."""
    return size * POINT * sum(_advance(character, bold) or 1.0 for character in text)


def shortened(text: str, width: float, size: float = SIZE, bold: bool = False, any_font: bool = False) -> str:
    """Put a user's text on one line, cut to fit. Unless `any_font`, first spell out what our font lacks."""
    line = one_line(text) if any_font else spelt_for_font(one_line(text), bold)
    if text_width(line, size, bold) <= width:
        return line
    while line and text_width(line + "…", size, bold) > width:
        line = line[:-1]
    return line + "…"
