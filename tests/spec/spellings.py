"""Random specs and random ways to type them. Nothing here uses the reader's own tables."""

import json
from decimal import Decimal
from typing import NamedTuple

UNITS = {
    "length": {"1": ["mm", "MM"], "0.001": ["um", "µm", "μm"], "0.0254": ["mil", "thou"], "25.4": ["in", "inch", '"']},
    "frequency": {"1": ["Hz"], "1e3": ["kHz", "KHZ"], "1e6": ["MHz", "mhz"], "1e9": ["GHz", "Ghz"]},
    "impedance": {"1": ["ohm", "Ohms", "Ω", "\u2126", ""]},
    "loss": {"1": ["dB", "db", "DB", ""]},
    "share": {"0.01": ["%"]},
}
LAMINATES = {
    "RT/duroid 5880": ["5880", "Rogers RT/Duroid® 5880", "rt-duroid 5880"],
    "RO4003C": ["RO4003C", "Rogers 4003C", "ro4003c"],
}
MIL = Decimal("0.0254")


class Value(NamedTuple):
    kind: str
    size: Decimal


def random_spec(rng):
    """A buildable spec as a tree of exact values, and what `understood` must give for it."""
    low = Decimal(rng.randrange(50, 300)) * 10**7
    high = low + rng.randrange(1, 40) * 10**7
    couplings = [Decimal(rng.randrange(150, 400)) / 10 for _ in range(rng.choice([1, 2]))]
    spacing, copper, gap, etch = rng.randrange(60, 200) * MIL, rng.randrange(29) * MIL / 10, 3 * MIL, MIL
    impedance, laminate, points = Decimal(rng.randrange(40, 61)), rng.choice(list(LAMINATES)), rng.randrange(2, 30)
    tree = {
        "band": (Value("frequency", low), Value("frequency", high)),
        "coupling": [Value("loss", coupling) for coupling in couplings],
        "impedance": Value("impedance", impedance),
        "substrate": {
            "material": set(LAMINATES[laminate]),
            "ground_spacing": Value("length", spacing),
            "copper": Value("length", copper),
            "bond": {"none", "None", "NONE"},
        },
        "rules": {"min_gap": Value("length", gap)},
        "require": {"return_loss": Value("loss", Decimal(15))},
        "tolerances": {"etch": Value("length", etch), "thickness": Value("share", Decimal("0.025"))},
        "sweep": {"to": Value("frequency", high + 10**8), "points": {str(points), f"0{points}"}},
    }
    meant = (low, high, *couplings, impedance, spacing, copper, gap, 15, etch, 0.025, high + 10**8, points)
    return tree, (laminate, *map(float, meant))


def understood(spec):
    """Every value of a spec that `random_spec` types."""
    (layer,), spread = spec.stack.layers, spec.tolerances
    electrical, board = (*spec.band, *spec.couplings, spec.impedance), (layer.thickness, spec.stack.copper)
    limits = (spec.rules.min_gap, spec.require.return_loss, spread.etch, spread.thickness)
    return (layer.material, *electrical, *board, *limits, spec.sweep.stop, spec.sweep.points)


def _number(rng, size, comma):
    text = rng.choice(["{:f}", "{:f}", "0{:f}", "{:e}", "{:E}"]).format(size.normalize())
    three_decimals = len(text.lower().partition("e")[0].partition(".")[2]) == 3
    return text.replace(".", ",") if comma and not three_decimals and rng.random() < 0.3 else text


def _unit(rng, kind):
    size, names = rng.choice(list(UNITS[kind].items()))
    return Decimal(size), (rng.choice(["", " ", "\xa0", "  "]) + rng.choice(names)).rstrip()


def _quantity(rng, value, comma=True):
    size, unit = _unit(rng, value.kind)
    sign = rng.choice(["", "-", "−"]) if value.kind == "loss" else ""
    return sign + _number(rng, value.size / size, comma) + unit


def _band(rng, low, high):
    size, unit = _unit(rng, "frequency")
    first = rng.choice([_quantity(rng, low), _number(rng, low.size / size, True)])
    if size == 1000 and first[-1].isdigit():  # a bare number as large as this is in Hz
        first += unit
    last = _number(rng, high.size / size, True) + unit
    return rng.choice([[first, last], first + rng.choice(["-", " - ", "–", " to "]) + last])


def _spelt(rng, node):
    if isinstance(node, dict):
        keys = rng.sample(list(node), len(node))
        case = rng.choice([str.lower, str.upper, str.title])
        return {case(key).replace("_", rng.choice("_- ")): _spelt(rng, node[key]) for key in keys}
    if isinstance(node, Value):
        return _quantity(rng, node)
    if isinstance(node, list):
        return [_quantity(rng, value, len(node) > 1) for value in node]
    return _band(rng, *node) if isinstance(node, tuple) else rng.choice(sorted(node))


def _flow(node):
    if isinstance(node, dict):
        return "{" + ", ".join(f"{key}: {_flow(value)}" for key, value in node.items()) + "}"
    return f"[{', '.join(node)}]" if isinstance(node, list) else node


def _block(rng, node, indent, depth=0):
    for key, value in node.items():
        start = f"{indent * depth}{key}:"
        if isinstance(value, str) or rng.random() < 0.5:
            yield start + rng.choice([" ", "\t", "   "]) + _flow(value) + rng.choice(["", " ", "  # checked: 5 mm"])
        elif isinstance(value, list):
            yield from [start, *(f"{indent * (depth + 1)}- {item}" for item in value)]
        else:
            yield from [start, *_block(rng, value, indent, depth + 1)]


def random_file(rng, tree):
    """The bytes of one way to type and save the tree."""
    spelt, indent = _spelt(rng, tree), rng.choice(["  ", "    ", "\t"])
    if rng.random() < 0.2:
        text = json.dumps(spelt, indent=rng.choice([None, indent]), ensure_ascii=rng.random() < 0.5)
    else:
        text = "\n".join(_block(rng, spelt, indent))
    text = text.replace("\n", rng.choice(["\n", "\r\n", "\r", "\n\n"]))
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
    try:
        return text.encode(encoding)
    except UnicodeEncodeError:
        return text.encode()
