"""The named lengths that fix the copper, as they stand in the table, the JSON result and a spec's `dimensions`.

Lines are numbered from +y down, and line 2 is the main line. Sections are counted in rings from the centre
outward, since the coupler is symmetric. A key without a ring belongs to the centre section or to the bend;
`_2` marks the second ring, or the step into it.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

MAX_SECTIONS = 9

_RING = r"(_[2-5])?"
# Pattern, meaning, and the values allowed: above zero, zero too, or any.
_KINDS = (
    (rf"W[123]{_RING}", "width", "positive"),
    (rf"S[12]{_RING}", "gap", "not negative"),
    ("P", "span between the feeds' centre lines", "positive"),
    (r"L_[1-4]", "section length", "positive"),
    ("DP3", "line 3's span, less P", "any"),
    ("M[13]", "mitre, along each outer edge", "not negative"),
    ("F[13]", "flare before the bend", "not negative"),
    ("T[13]_[2-5]", "run of the step, less its rise", "any"),
    (rf"N[123]{_RING}", "width at the joint", "positive"),
    ("DF1", "line 1's extra feed length", "any"),
    (rf"VX[13][b-h]?{_RING}", "via, outward from the joint", "any"),
    (rf"VY[13][b-h]?{_RING}", "via, from the main line's centre", "any"),
    (rf"VD[13][b-h]?{_RING}", "via drill", "positive"),
)
KEY_PATTERN = "|".join(pattern for pattern, _, _ in _KINDS)


def key(name: str, ring: int = 1) -> str:
    """The key of a quantity in a ring."""
    return name if ring == 1 else f"{name}_{ring}"


def ring_of(name: str) -> int:
    """The ring to which a key belongs."""
    return int(name.partition("_")[2] or 1)


def canonical(name: str) -> str | None:
    """The key as the table spells it, or None if there is no such key."""
    spelt = name[:3].upper() + name[3:].lower()
    return spelt if re.fullmatch(KEY_PATTERN, spelt) else None


def meaning(name: str) -> str:
    """A few words on what a key measures."""
    return _kind(name)[1]


def _kind(name: str) -> tuple[str, str, str]:
    return next(kind for kind in _KINDS if re.fullmatch(kind[0], name))


@dataclass(frozen=True, eq=False)
class Dimensions(Mapping[str, float]):
    """Lengths in mm, by key."""

    entries: tuple[tuple[str, float], ...]

    @classmethod
    def of(cls, values: Mapping[str, float]) -> "Dimensions":
        """From a mapping, in its order."""
        return cls(tuple((name, float(value)) for name, value in values.items()))

    def __getitem__(self, name: str) -> float:
        return dict(self.entries)[name]

    def __iter__(self) -> Iterator[str]:
        return (name for name, _ in self.entries)

    def __len__(self) -> int:
        return len(self.entries)

    def __hash__(self) -> int:
        return hash(frozenset(self.entries))

    def updated(self, values: Mapping[str, float]) -> "Dimensions":
        """A copy with these values changed or added."""
        return Dimensions.of({**dict(self.entries), **values})

    @property
    def lines(self) -> int:
        """Two or three."""
        return 3 if "W3" in self or "S2" in self else 2

    @property
    def rings(self) -> int:
        """How many different sections there are: 1 for one section, 2 for three."""
        return max((ring_of(name) for name in self if name[0] in "WS"), default=1)

    def widths(self, ring: int = 1) -> tuple[float, ...]:
        """From +y down."""
        return tuple(self[key(f"W{line + 1}", ring)] for line in range(self.lines))

    def gaps(self, ring: int = 1) -> tuple[float, ...]:
        """From +y down. For broadside lines, the offset between their centres."""
        return tuple(self[key(f"S{gap + 1}", ring)] for gap in range(self.lines - 1))

    @property
    def lengths(self) -> tuple[float, ...]:
        """Of a section in each ring. The outermost takes what is left of P."""
        inner = [self[f"L_{ring}"] for ring in range(1, self.rings)]
        return (*inner, (self["P"] + inner[0]) / 2 - sum(inner)) if inner else (self["P"],)

    @property
    def order(self) -> tuple[int, ...]:
        """The ring of each section, from the input on."""
        return (*range(self.rings, 1, -1), *range(1, self.rings + 1))

    def faults(self, broadside: bool = False) -> list[tuple[str, str]]:
        """Each key that is missing, out of place or out of range, with the cause."""
        needed = ["P", *(f"L_{ring}" for ring in range(1, self.rings))]
        for ring in range(1, self.rings + 1):
            needed += [key(name, ring) for name in ("W1", "S1", "W2", "S2", "W3")[: 2 * self.lines - 1]]
        needed += [f"V{part}{name[2:]}" for name in self if name[0] == "V" for part in "XYD"]
        found = [(name, "is missing") for name in dict.fromkeys(needed) if name not in self]
        for name, value in self.entries:
            allowed = "positive" if name[0] == "S" and not broadside else _kind(name)[2]
            if allowed == "positive" and value <= 0:
                found.append((name, "must be above zero"))
            elif allowed == "not negative" and value < 0:
                found.append((name, "must not be negative"))
            elif self.lines == 2 and name[0] != "L" and "3" in name.partition("_")[0]:
                found.append((name, "belongs to line 3, but there are two lines: add S2 and W3, or remove it"))
            elif ring_of(name) > self.rings or name == f"L_{self.rings}":
                found.append((name, "has no section to belong to; the outermost section's length follows from P"))
        if not found and self.lengths[-1] <= 0:
            found.append(("P", "is shorter than the inner sections together"))
        return found
