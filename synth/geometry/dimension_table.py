"""The keys of the dimension table, such as `W1`, `VX1b` and `N3_2`. No other module looks inside one.

A key is the quantity's letters, the line's number, a letter for each further via, and `_` with the number of the
section or of the step into it. A launch's or a lead's has its port's number in place of the line's. Numbers count
from 1. The centre section and the bend have no suffix. In a taper the suffix is a knot's number, or `_2` for the
bend at the far end.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from synth.geometry.coupler import Coupler
from synth.geometry.dimensions import MAIN, OF_A_BEND, OF_A_CURVE, OF_A_FOLD, OF_A_SECTION, Dimension, Quantity, Values

Allowed = Literal["positive", "not negative", "any"]


class _Form(NamedTuple):
    letters: str
    suffix: str  # a pattern for what may follow the letters
    meaning: str
    allowed: Allowed


_PLACE = "(_[2-5])?"
_END = "(_2)?"
_KNOT = "_([1-9]|1[0-9]|2[0-5])"
_VIAS = ("", *"bcdefgh")
_FORMS = {
    Quantity.WIDTH: _Form("W", f"[123]{_PLACE}", "width of {line}", "positive"),
    Quantity.GAP: _Form("S", f"[12]{_PLACE}", "{gap}", "not negative"),
    Quantity.KNOT_WIDTH: _Form("TW", f"[123]{_KNOT}", "width of {line}", "positive"),
    Quantity.KNOT_GAP: _Form("TS", f"[12]{_KNOT}", "{gap}", "not negative"),
    Quantity.END_RUN: _Form("TE", "", "parallel run from each feed's centre line to the taper", "positive"),
    Quantity.SPAN: _Form("P", "", "span between the feeds' centre lines", "positive"),
    Quantity.LENGTH: _Form("L", "_[1-4]", "section length", "positive"),
    Quantity.EXTRA_SPAN: _Form("DP", "3", "line 3's span, less P", "any"),
    Quantity.MITRE: _Form("M", f"[123]{_END}", "mitre, along each outer edge", "not negative"),
    Quantity.FLARE: _Form("F", f"[123]{_END}", "flare before the bend", "any"),
    Quantity.EXTRA_RUN: _Form("T", "[123]_[2-5]", "run of the step, less its rise", "any"),
    Quantity.NECK: _Form("N", f"[123]{_PLACE}", "width at the joint of {line}", "positive"),
    Quantity.FINGER: _Form("FL", f"[13]{_END}", "length of the finger, beyond the feed of {line}", "not negative"),
    Quantity.FINGER_TIP: _Form("FT", f"[13]{_END}", "width of that finger's tip", "positive"),
    Quantity.COMB_LENGTH: _Form("CL", f"[13]{_END}", "length of the comb on {line}, up to its bend", "positive"),
    Quantity.COMB_PITCH: _Form("CP", f"[13]{_END}", "pitch of that comb's teeth", "positive"),
    Quantity.COMB_WIDTH: _Form("CW", f"[13]{_END}", "width across the line and a tooth", "positive"),
    Quantity.EXTRA_FEED: _Form("DF", "1", "line 1's extra feed length", "any"),
    Quantity.PATCH_WIDTH: _Form("WP", f"[123]{_END}", "width of the patch on the feed of {line}", "positive"),
    Quantity.PATCH_LENGTH: _Form("LP", f"[123]{_END}", "length of that patch, between its tapers", "positive"),
    Quantity.VIA_X: _Form("VX", f"[13][b-h]?{_PLACE}", "via, outward from the joint", "any"),
    Quantity.VIA_Y: _Form("VY", f"[13][b-h]?{_PLACE}", "via, from the main line's centre", "any"),
    Quantity.VIA_DRILL: _Form("VD", f"[13][b-h]?{_PLACE}", "via drill", "positive"),
    Quantity.FOLD_DEPTH: _Form("FD", _PLACE, "depth of the fold, below the axis", "positive"),
    Quantity.FOLD_RISE: _Form("FR", _PLACE, "its rise above the axis", "not negative"),
    Quantity.FOLD_PITCH: _Form("FP", _PLACE, "pitch of its legs", "positive"),
    Quantity.FOLD_WIDTH: _Form("FW", _PLACE, "from its first leg to its last", "positive"),
    Quantity.FOLD_MITRE: _Form("FM", _PLACE, "cut off its corners, along each axis", "positive"),
    Quantity.FOLD_NARROWING: _Form("FN", f"[123]{_PLACE}", "narrowing of {line} at those corners", "not negative"),
    Quantity.FEED: _Form("WF", "[123]", "width of the feeds of {line}", "positive"),
    Quantity.PORT_SPAN: _Form("PM", "", "between the main line's ports, where its leads begin", "positive"),
    Quantity.LEAD: _Form("LL", "[1-6]", "lead, from {port} to its launch's centre", "positive"),
    Quantity.ANTIPAD: _Form("AT", "[1-6]", "antipad in the top face, launch of {port}", "positive"),
    Quantity.FAR_ANTIPAD: _Form("AF", "[1-6]", "antipad in the other ground layers", "positive"),
    Quantity.LINE_PAD: _Form("PD", "[1-6]", "pad on the line's layer", "positive"),
    Quantity.STEP_WIDTH: _Form("WS", "[1-6]", "width of the matching step", "positive"),
    Quantity.STEP_LENGTH: _Form("LS", "[1-6]", "length of that step, from the launch's centre", "not negative"),
}
KEY_PATTERN = "|".join(form.letters + form.suffix for form in _FORMS.values())


def parse(typed: str) -> Dimension | None:
    """Return the dimension that a key names, in upper or lower case, or None if there is no such key."""
    key = typed[:3].upper() + typed[3:].lower()
    if not re.fullmatch(KEY_PATTERN, key):
        return None
    letters, line, via, place = re.findall(r"([A-Z]+)(\d?)([a-z]?)_?(\d*)", key)[0]
    quantity = next(quantity for quantity, form in _FORMS.items() if form.letters == letters)
    return Dimension(quantity, int(line or 1) - 1, int(place or 1) - 1, _VIAS.index(via))


def key(dimension: Dimension) -> str:
    """Return a dimension's key in the table."""
    quantity, line, place, via = dimension
    if not _FORMS[quantity].suffix:
        return _FORMS[quantity].letters
    if quantity is Quantity.LENGTH:
        return f"L_{place + 1}"
    if quantity in OF_A_CURVE:
        return f"{_FORMS[quantity].letters}{line + 1}_{place + 1}"
    number = "" if quantity in OF_A_FOLD else line + 1
    return f"{_FORMS[quantity].letters}{number}{_VIAS[via]}" + (f"_{place + 1}" if place else "")


def via_name(dimension: Dimension) -> str:
    """Return what a via's three keys have in common, such as `V1b`."""
    return "V" + key(dimension)[2:]


def allowed(quantity: Quantity) -> Allowed:
    """Return the sign that a quantity may have."""
    return _FORMS[quantity].allowed


def meaning(dimension: Dimension, coupler: Coupler, gap: str) -> str:
    """Say in a few words what a dimension measures. `gap` is the topology's name for a gap."""
    quantity, line, place, _ = dimension
    line_name = "the main line" if line == MAIN else f"line {line + 1}"
    words = _FORMS[quantity].meaning.format(line=line_name, gap=gap, port=f"port {line + 1}")
    if quantity in OF_A_CURVE:
        return f"{words}, knot {place + 1}"
    if coupler.is_taper:
        return f"{words}, {'through' if place else 'input'} end" if quantity in OF_A_BEND else words
    if quantity not in (*OF_A_SECTION, *OF_A_FOLD, Quantity.FOLD_NARROWING):
        return f"{words}, step into section {place + 1}" if place else words
    section = f"section {place + 1}" if place else "centre section"
    return words if len(coupler.sections) == 1 else f"{words}, {section}"


@dataclass(frozen=True, eq=False)
class Dimensions(Mapping[str, float]):
    """The table as users see it: lengths in mm, by key."""

    entries: tuple[tuple[str, float], ...]

    @classmethod
    def of(cls, values: Values) -> "Dimensions":
        """Tabulate the values, keeping their order."""
        return cls(tuple((key(dimension), float(value)) for dimension, value in values.items()))

    @property
    def parsed(self) -> Values:
        """The lengths by dimension."""
        return {dimension: value for name, value in self.entries if (dimension := parse(name))}

    def __getitem__(self, name: str) -> float:
        return dict(self.entries)[name]

    def __iter__(self) -> Iterator[str]:
        return (name for name, _ in self.entries)

    def __len__(self) -> int:
        return len(self.entries)

    def __hash__(self) -> int:
        return hash(frozenset(self.entries))
