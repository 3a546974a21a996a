"""A spec's bytes to text, whatever editor saved them."""

import codecs
import locale
import re
import unicodedata
from typing import NamedTuple

# UTF-32's marks begin with UTF-16's, so they come first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp1251", "cp1253", "cp949", "gbk", "cp932", "cp950", "cp437", "cp850", "mac-roman")
# The older, smaller set within a code page, which holds its everyday characters.
_EVERYDAY = {"gbk": "gb2312", "cp936": "gb2312", "cp949": "iso2022_kr", "cp932": "iso2022_jp"}
# All that a key or a value other than `name` can hold beyond ASCII.
_SYMBOLS = re.compile(r'[\x00-\x7fµμ\u03a9\u2126®™°º℃±×²−–—－～“”‘’″\xa0\u3000：，]+|[½¼¾](?=\s?[oOiI"”])')
_PROSE = re.compile(r"""#.*|\bname["']? *[:：] *("[^"\n]*"|.*)""", re.IGNORECASE)


class Decoded(NamedTuple):
    """Text with Unix line ends, and the code page if that had to be guessed."""

    text: str
    guess: str | None = None


def decode(data: bytes, encoding: str | None = None) -> Decoded:
    """Raises UnicodeError if the bytes are not in the encoding that is given, or that their mark declares."""
    known = next((name for mark, name in _MARKS if data.startswith(mark)), None) or encoding or _wide(data)
    if known:
        return Decoded(unix_lines(data.decode(known)))
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        return Decoded(unix_lines(data.decode()))
    except UnicodeDecodeError:
        return min(_readings(data), key=_strangeness)


def unix_lines(text: str) -> str:
    """With one kind of line end, and without a byte-order mark or DOS's end-of-file mark."""
    return re.sub("\r\r?\n|[\r\x85\u2028\u2029]", "\n", text.removeprefix("\ufeff").rstrip("\x1a"))


def _strangeness(reading: Decoded) -> tuple[int, int]:
    """Code pages put µ and Ω in different places, so the right one is that which leaves no stray sign in a value.

    Among those, the likeliest is the one whose name and comments look most like words.
    """
    strays = len(_SYMBOLS.sub("", _PROSE.sub("", reading.text)))
    words = [word for word in re.findall(r"[A-Za-z\x80-\U0010ffff]+", reading.text) if _SYMBOLS.sub("", word)]
    return strays, sum(not _is_word(word, reading.guess or "") for word in words[:200])


def _is_word(word: str, page: str) -> bool:
    foreign = [letter for letter in word if not letter.isascii()]
    scripts = {unicodedata.name(letter, "?").partition(" ")[0] for letter in foreign}
    if page in _EVERYDAY:
        everyday = word.encode(_EVERYDAY[page], "ignore").decode(_EVERYDAY[page]) == word
        return everyday and (page != "cp949" or scripts == {"HANGUL"})
    if scripts == {"CJK"}:
        return True
    # Accents are a part of a Latin word, and another alphabet is the whole of its word.
    share = len(foreign) <= max(2, len(word) * 0.6) if scripts == {"LATIN"} else len(foreign) == len(word)
    return share and len(scripts) == 1 and word.isalpha() and (word.isupper() or word[1:] == word[1:].lower())


def _wide(data: bytes) -> str | None:
    """UTF-16 without a mark shows itself by the zero byte beside each ASCII character."""
    even, odd = data[0::2].count(0), data[1::2].count(0)
    if max(even, odd) > len(data) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _readings(data: bytes) -> list[Decoded]:
    """Every way to read bytes that are not UTF-8, the likeliest first."""
    found = []
    mixed = data.decode(errors="surrogateescape")
    strays = len(re.findall("[\udc80-\udcff]", mixed))
    if len(re.findall("[^\x00-\x7f]", mixed)) >= 2 * strays:  # UTF-8, with a few bytes from another editor
        table = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}
        found.append(Decoded(unix_lines(mixed.translate(table)), "UTF-8 mixed with cp1252"))
    for page in (locale.getencoding(), *_CODE_PAGES):
        try:
            found.append(Decoded(unix_lines(data.decode(page)), page))
        except (UnicodeError, LookupError):
            continue
    return found
