"""The words for each diagnostic, by its code. Nothing reads them back: programs go by the code and the values.

Lengths are given in mm, and are worded in the spec's units. `{gap:.3g mm}` is a length with its unit, and `{x:.3f L}`
one without.
"""

import json
import re
import textwrap
from collections.abc import Callable, Mapping, Sequence
from string import Formatter
from typing import Any

from synth.core.units import MM_PER_MIL, format_watts

# A value that YAML takes as it stands, in a list or a group too.
_PLAIN = re.compile(r"(?!(?i:null)$)(-?[\w.]|[±+/(])([^,:#{}[\]]*[^\s,:#{}[\]])?")

_REFUSALS = {
    "band-too-wide": "a band of {ratio:.0f}:1 is beyond any stripline coupler{ripple:each}. Such a band is the work of "
    "a ferrite transformer or a resistive bridge.",
    "beyond-model": "the {model} model reaches {highest:GHz} on this stack, just short of its first higher mode.",
    "broken-rules": "the board breaks the fab's rules in {count:places}.\n{violations:lines}",
    "cohn-not-edge-coupled": "Cohn's model is of edge-coupled lines, not {topology} ones.",
    "connector-does-not-fit": "`{part}` does not fit port {port}: {causes:; }.{others:each}",
    "coupling-not-reached": "with its bends, this coupler cannot be tuned to {coupling:g} dB. It ends at "
    "{reached:.1f} dB.",
    "coupling-off-target": "on this stack the refined coupling stays {error:.2f} dB from its target.",
    "coupling-too-tight": "{couplings:dB} {cause}.",
    "coupling-too-weak": "no board holds a coupling weaker than {weakest:g} dB.",
    "cristal": "Cristal's condition cannot be met: a {main:g} ohm line and a {coupled:g} ohm line couple at most "
    "{most:.2f} dB, not {coupling:g} dB.",
    "crossing-too-tight": "the lines' crossing alone couples about {alone:.1f} dB, which is too tight for a coupler "
    "of {coupling:g} dB to have any directivity.",
    "feed-too-narrow": "a {impedance:g} ohm line needs a width below this fab's {least:g mm}, which gives "
    "{highest:.1f} ohm on this stack.",
    "fence-too-dense": "vias of {drill:g mm} with {clearance:g mm} between their walls need a pitch of {least:g mm} or "
    "more.",
    "fence-too-sparse": "a fence at {pitch:g mm} leaks: the limit is an eighth of a wavelength at the top of the band, "
    "{most:.3g mm}.",
    "fold-too-long": "a fold needs more room than its section leaves between the bends.",
    "fold-too-shallow": "a fold is too shallow for its corners.",
    "gap-too-narrow": "{couplings:dB} needs a gap below this fab's {least:g mm}.",
    "higher-mode": "{top:GHz} is above this stack's first higher mode, at {limit:GHz}.",
    "hybrid-stagger": "a hybrid's outputs are in quadrature only behind like feeds.",
    "kept-breaks-rule": "{length:g mm} is below this fab's `{rule}` of {least:g mm}.",
    "kept-fold": "with {kept:kept}, no fold holds the {length:.3g mm} of coupled lines.",
    "kept-leaves-no-section": "with {kept:kept}, no length is left for the outermost sections.",
    "kept-leaves-no-taper": "with {kept:kept} at each end, too little of the {span:.4g mm} is left for the taper.",
    "kept-misses-coupling": "with {kept:kept}, the lines couple {reached: to } dB over the band, not {coupling:g} dB.",
    "kept-moved": "cannot be drawn at {length:g mm}. The nearest that there is room for is {nearest:.5g mm}.",
    "kept-not-drawn": "{cause}.",
    "kept-taper-length": "a straight taper for this band is {shortest:.4g L} to {longest:.4g mm} long, not "
    "{length:g mm}. A `size` lets a longer one be folded into that span.",
    "kept-too-long": "with {kept:kept}, the lines would be {span:.4g mm} long, and this band needs {usual:.3g mm}.",
    "kept-too-wide": "{length:g mm} is {times:.0f} times the ground spacing. Check its unit.",
    "launch-pads": "a launch's pads must be no smaller than its hole, and smaller than its antipads.",
    "lead-too-short": "port {port}'s lead is {length:.3g mm} long, and its launch takes up {needed:.3g mm}.",
    "no-top-track": "no track of {impedance:g} ohm fits on this board's top face.",
    "unsolved-pocket": "with `none`, `launch: edge` is a milled pocket, which cannot be predicted. It is drawn only "
    "for given `dimensions`.",
    "length-too-long": "{length:g mm} is more than a quarter wave, which is {quarter:.3g mm} here and couples most.",
    "line-not-drawable": "line {line} cannot be drawn: its bends and steps need more room than the sections' length "
    "or a taper's `TE`, or a mitre cuts through it.",
    "no-connector-fits": "no {kind} connector fits port {port}. The nearest is `{part}`: {causes:; }.{others:each}",
    "no-directivity": "tuning leaves at most {reached:z.1f} dB of directivity, and a coupler needs {least:g} dB. The "
    "bends and the launches leak more than vias can cancel.",
    "no-equal-ripple": "{sections} sections give no equal-ripple {coupling:g} dB coupler over this band.",
    "no-stack-builds": "the coupler cannot be built on any stack that is listed.\n{refusals:lines}",
    "no-width": "no width gives a {impedance:g} ohm line on this stack, whose lines lie between {low:.2g} and "
    "{high:.1f} ohm.",
    "resonance": "the space between the fences resonates at about {resonance:GHz3}, and the band reaches {top:GHz}. "
    "That shows as a narrow dip in directivity, and vias nearer the lines would detune them.",
    "ripple-out-of-reach": "over this band {sections} sections ripple by ±{ripple:.3g} dB, and {sections} is the most.",
    "section-too-weak": "a section would couple more weakly than {weakest:g} dB, which no board holds.",
    "taper-too-flat": "no taper is drawn flatter than ±{flattest:g} dB, which is far inside any board's own scatter.",
    "taper-too-long": "a taper for a band of {ratio:.0f}:1 would be {waves:.0f} wavelengths long at its top, and the "
    "most is {most:g}. Such a band is the work of a ferrite transformer or a resistive bridge.",
    "too-large": "the board does not fit in {asked:size}.",
    "too-many-unknowns": "one part of this layout needs {unknowns} unknowns, and the planar solver takes {most}.",
    "too-many-vias": "the board needs more than {most} vias.",
    "unlike-layers": "tuning leaves at most {reached:z.1f} dB of directivity, and a coupler needs {least:g} dB. The "
    "unlike layers round the lines leak more than vias or a comb can cancel.",
    "vias-meet": "two rows of tuning vias would cut into each other.",
    "width-too-narrow": "{couplings:dB} needs a width below this fab's {least:g mm}.",
}

_MISSES = {
    "coupling-missed": "port {port} strays {value:.3f} dB from {target:.4g} dB, which misses {limit:g} dB by "
    "{by:.3g} dB.",
    "limit-missed": "port {port} has {value:.2f} dB, which misses {limit:g} dB by {by:.3g} dB.",
    "loss-missed": "the main line loses {value:.3f} dB, which misses {limit:g} dB by {by:.2g} dB.",
    "power-missed": "the board is rated for {rated:W} {conditions}, which misses {required:W=}. The limit is {by} in "
    "{part}.",
    "resonates": "the board resonates, and a thinner one would need other dimensions.",
    "yield-missed": "{passed:%.1f} of boards pass, which misses {goal:%g}.",
}

_WARNINGS = {
    "air-layer": "Holes cannot be plated through air. On this stack, the vias are pins or screws of the same size.",
    "bond-too-thin": "The copper is thicker than the {thickness:g mm} of {material} that must bury it. Use more plies.",
    "cohn-out-of-range": "outside the range in which the cohn model holds: {cause}. The `field` model has no such "
    "limit.",
    "core-not-stocked": "{material} is not stocked at {thickness:g mm}. The nearest is {nearest:g mm}{pile:each}.",
    "drawn-without-bond": "This result's copper was drawn for a stack with no bond. Its figures are now those of the "
    "board that its drawing orders, which has one. Design its spec again to have the bond allowed for.",
    "fence-leaks": "The fence's pitch is {pitch:.3g mm}, above an eighth of a wavelength ({most:.3g mm}), since its "
    "vias can stand no closer.",
    "launch-enlarged": "`{name}` is drawn at {drawn:g mm}, not {given:g mm}, to suit the launch's holes and lands.",
    "larger-than-panel": "the board measures {size:size}, and a fab's usual panel holds {panel:size}. The key `size` "
    "folds the lines to fit, and {shorter} shortens them.",
    "larger-than-panel-as-given": "the board measures {size:size}, and a fab's usual panel holds {panel:size}. The key "
    "`size` folds the lines to fit, and {shorter} shortens them. Both need the `dimensions` removed.",
    "edge-launch-unsure": "On this board at {top:GHz}, the launch of the {part} may reflect 0.04 more than is "
    "predicted. Check it with `--verify`.",
    "legs-crowd-line": "the legs of the {part} at {ports:ports} stand close beside a wide line. The launch may then "
    "reflect about 0.015 more than is predicted. A flange has no legs, and `--verify` solves them.",
    "no-board": "{refusal} Until then, no file that draws the board can be written.",
    "no-copper": "The copper has no thickness. Before ordering a board, give {where} its real value.",
    "no-fence": "With no fence, the space between the planes may resonate in band. Join the planes round the lines.",
    "not-flat": "one section cannot be flat over this band: its coupling ripples by ±{ripple:.2g} dB. {remedy}"
    "{taper:each}",
    "not-sold": "{material} is no longer sold. Ask the fab what it will use, and design for that.",
    "off-centre": "port {port}'s coupling is centred on {reached:.2f} dB, which misses {target:g} dB by {by:.2f} dB. "
    "That is less than a usual fab's own scatter.",
    "pin-may-not-enter": "once it is plated, this hole may be too small for the pin of {pin:g mm}. Give at least "
    "{least:g mm}, or leave the key out.",
    "poor-launch": "the launch of {ports:ports} has a return loss of only {return_loss:.0f} dB. The hole is long "
    "beside the wavelength, or the line lies far from the top face.",
    "spacing-not-stocked": "A ground spacing of {spacing:g mm} cannot be made of stock {material} cores. The nearest "
    "that can is {nearest:g mm}: {count} cores of {core:g mm}. Give that as `ground_spacing`.",
    "special-order": "{material} is a special order at {thickness:g mm}. Ask the fab whether it can get it.",
    "stacks-passed-over": "{designed} stacks were designed in full, which is the limit. These were only screened, and "
    "might do better: {stacks:; }. List them alone to find out.",
    "stored": "{text}",
    "sweep-stops-at-launch": "the sweep stops at {highest:GHz}, short of the first resonance of a launch or a "
    "connector",
    "sweep-stops-at-mode": "the sweep stops at {highest:GHz}, since the stack's first higher mode is not modelled",
    "tuning-falls-short": "the tuned design falls short: {shortfalls:; }.{given_away:each} If that matters, "
    "give your limits under `require`, and a change that meets them is looked for.",
    "yield-differs-on-drawing": "the yield is {own:%.1f} with the spec's tolerances, but {drawn:%.1f} with the "
    "drawing's. No board is exact, so where the spec has zero the drawing allows {allowed:tolerances}. To make the two "
    "agree, give that under `tolerances`, or what your fab can hold.",
}

_NOTES = {
    "tuning-stopped": "Tuning ended after step {steps}, with little left to gain, and this is its best design.",
    "shorter-section": "A section of `length: {length}` would lose about {loss:.2f} dB, not {now:.2f} dB. That is an "
    "estimate, from the straight lines. Its coupling would slope by {slope:.2f} dB over the band, and real boards may "
    "have less directivity, since a short coupler's leads are not staggered.",
}

# Parts of the sentences above.
_PARTS = {
    "coupling-error-rises": "port {port}'s coupling error from {before:.2f} to {after:.2f} dB",
    "coupling-strays": "port {port}'s coupling strays {beyond:.2f} dB beyond its ideal ripple",
    "directivity-falls": "port {port}'s directivity from {before:.1f} to {after:.1f} dB",
    "directivity-low": "port {port}'s directivity is {value:.1f} dB, not {usual:g}",
    "flat-with": "With `sections: {sections}`, the ideal coupler ripples by ±{ripple:.2g} dB.",
    "flat-with-taper": " With `profile: taper`, it ripples by ±{ripple:.2g} dB, and its outputs are not in quadrature.",
    "given-away": " Tuning gives something away for the other figures: on the lossless coupler alone, it takes "
    "{figures: and }.",
    "least-ripple": ": even {sections} sections would ripple by ±{ripple:.1f} dB",
    "more-violations": "{rule}: {count} more like these.",
    "never-flat": "Even {sections} sections would ripple by ±{ripple:.2g} dB, so steps need a narrower band.",
    "no-part-fits": " No part in the table fits, but a spec can describe a part of your own.",
    "pile": ": {count} cores of {core:g mm}",
    "return-loss-falls": "the return loss from {before:.1f} to {after:.1f} dB",
    "return-loss-low": "the return loss is {value:.1f} dB, not {usual:g}",
    "stack-refused": "{stack}: {refusal}",
    "violation": "{rule} at ({x:z.3f L}, {y:z.3f L}) {units}: {what}.",
}

# How a board breaks a rule, and why a connector does not fit.
_CLASHES = {
    "bore-narrow": "its body, with a bore of {bore:g mm}, would short the launch's pad of {pad:.3g mm}",
    "chips-short": "the resistors of {owner} must bridge {gap:.4g mm}, and size {size} bridges {reach:.4g mm}",
    "comes-within": "{part} comes within {gap:g mm} of {other}",
    "connector-short": "the connector of {owner} passes through {most:g mm}, and the board is {thickness:.4g mm}",
    "hole-near-line": "{hole} is {gap:.4g mm} from {line}, and the least is {least:g mm}",
    "hole-small": "{hole} is {diameter:g mm}, and the least is {least:g mm}",
    "line-narrow": "{line} is narrower than {least:g mm}",
    "line-too-wide": "a line of {widest:.3g mm} at most passes between its {between}, and the line is "
    "{width:.4g mm} wide",
    "lines-near": "{pair} are {gap:.4g mm} apart, and the least is {least:g mm}",
    "no-line-passes": "no line passes between its {between}, and the line is {width:.4g mm} wide",
    "pad-near-planes": "the pad of {owner} is {gap:.4g mm} from the planes",
    "part-slot": "it holds a board of {least:g L} to {most:g mm}, and this one is {thickness:.4g mm} thick",
    "part-short": "{subject} {length:g mm} long, and the board is {thickness:.4g mm} thick",
    "pin-hole-small": "the pin of {owner} needs a finished hole of {hole:g mm}, and it is drilled at {drill:g mm}",
    "pin-thick": "its pin needs a finished hole of {hole:g mm}, and `launch_drill` is {drill:g mm}",
    "pin-thin": "its pin's hole is {drill:.3g mm}, and the fab drills no less than {least:g mm} through this board",
    "plane-thin": "{hole} has less than {least:g mm} of plane round it",
    "ring-thin": "the pad of {owner} leaves {ring:.4g mm} round its hole, and the least is {least:g mm}",
    "walls-meet": "{hole} cuts into {neighbour}, and the least between walls is {least:g mm}",
    "walls-near": "{hole} is {web:.4g mm} from {neighbour}, and the least between walls is {least:g mm}",
}

# The sentence that starts "Tried on" has a fixed form, which docs/results.md promises to scripts.
_ADVICE = {
    "also-misses": "It then misses {keys: and }.",
    "ask-fab": "Ask your fab whether it can keep to that.",
    "best-tried": "No change that was tried meets that. The best on the {model} model: {change:change}.",
    "broadside-stack": "This broadside stack works on the {model} model:\n{change:block}",
    "broadside-stack-if-stocked": "This broadside stack works on the {model} model, if your fab has cores of these "
    "usual thicknesses:\n{change:block}",
    "dimensions-were": "You gave {kept:kept}. ",
    "unseen": "The fab's tolerances would hide a better figure on real boards, so no other design was tried for it.",
    "eased": "No other change that was tried meets the limit.",
    "gives": "The nominal board then has {directivity:.1f} dB of directivity and {return_loss:.1f} dB of return loss.",
    "gives-loss": "The main line then loses {loss:.3f} dB.",
    "gives-yield": "The yield is then {passed:%.1f}.",
    "keeps": "The spec keeps {kept:kept}.",
    "no-other-model": "Give no other model in the call.",
    "no-reach": "{lines} lines reach no useful coupling on this stack.",
    "others-stay": "{before:each}Your other dimensions stay as they are.",
    "nothing-helps": "None of the changes that were tried helps.",
    "rated": "That is rated for {watts:W}.",
    "rated-short": "That is rated for {watts:W}, and the limit is {by} in {part}.",
    "reach": "{lines} lines reach {couplings:dB} on this stack.",
    "ripples": "That is the same as `sections: {sections}`, and ripples by ±{ripple:.2g} dB.",
    "slopes": "Its coupling slopes by {slope:.2f} dB over the band.",
    "tapers": "That is a taper of {length:g mm}, whose coupling ripples by ±{ripple:.2g} dB. Its outputs are not in "
    "quadrature.",
    "too-slow-to-try": "A coupler of {sections} sections may take minutes to tune, so no such change was tried. The "
    "`field` model tries them, without the bends.",
    "tried": "Tried on the {model} model: {change:change}.",
}

TEMPLATES = _REFUSALS | _MISSES | _WARNINGS | _NOTES | _PARTS | _CLASHES | _ADVICE


def sentence(code: str, values: Mapping[str, object], units: str = "mm") -> str:
    """Fill in a code's words."""
    return worded(TEMPLATES[code], units, **values)


def worded(template: str, units: str, /, **values: object) -> str:
    """Fill in any words that use this module's forms, with their lengths in `units`."""
    return _Formatter(units).vformat(template, (), {"units": units, **values})


def length_number(mm: float, units: str, form: str = "g") -> str:
    """Write a length without its unit: mm in the `form` given, or mil to three figures or the whole mil."""
    if units != "mil":
        return format(mm, form)
    mils = mm / MM_PER_MIL
    return format(mils, ".0f" if abs(mils) >= 100 else "z.3g")


def port_list(numbers: Sequence[int]) -> str:
    """Name some ports, as in `ports 1, 2`."""
    return f"{'ports' if len(numbers) > 1 else 'port'} {', '.join(map(str, numbers))}"


def change_text(change: Mapping[str, object]) -> str:
    """Tell a user to make a change, as in: set `ripple: 1 dB`, and remove `sections`."""
    removals = " and ".join(f"`{key}`" for key, value in change.items() if value is None)
    return ", and ".join(f"{verb} {keys}" for verb, keys in (("set", _settings(change)), ("remove", removals)) if keys)


def _settings(change: Mapping[str, object]) -> str:
    nested: dict[str, Any] = {}
    for key, value in change.items():
        group, _, name = key.rpartition(".")
        if value is not None:
            (nested.setdefault(group, {}) if group else nested)[name] = value
    return " and ".join(f"`{key}: {flow_text(value)}`" for key, value in nested.items())


def flow_text(value: object) -> str:
    """Write a value as one line of YAML."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{flow_text(key)}: {flow_text(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(flow_text, value)) + "]"
    text = str(value)
    return (
        text if text.isprintable() and _PLAIN.fullmatch(text) else json.dumps(text, ensure_ascii=not text.isprintable())
    )


def _block(change: Mapping[str, object]) -> str:
    """Write whole keys as lines to paste, with a line for each item of a list."""
    lines = []
    for key, value in change.items():
        if isinstance(value, Mapping):
            lines += [f"{key}:", textwrap.indent(_block(value), "  ")]
        elif isinstance(value, list):
            lines += [f"{key}:", *(f"  - {flow_text(item)}" for item in value)]
        else:
            lines.append(f"{key}: {flow_text(value)}")
    return "\n".join(lines)


def _tolerance(name: str, value: float, units: str) -> str:
    length = f"{length_number(value, units)} mil" if units == "mil" else f"{1e3 * value:.4g} µm"
    amount = {"er": f"{value:g}", "thickness": f"{100 * value:.3g} %"}.get(name, length)
    return f"{name} ±{amount}"


_FORMS: dict[str, Callable[[Any], str]] = {
    "GHz": lambda hertz: f"{hertz / 1e9:.4g} GHz",
    "GHz3": lambda hertz: f"{hertz / 1e9:.3g} GHz",
    "W": format_watts,
    "W=": lambda value: format_watts(value, exact=True),
    "%.1f": lambda share: f"{100 * share:.1f} %",
    "%g": lambda share: f"{100 * share:g} %",
    "dB": lambda couplings: " and ".join(f"{coupling:g} dB" for coupling in couplings),
    "places": lambda count: f"{count} places" if count > 1 else "1 place",
    "ports": port_list,
    "change": change_text,
    "block": _block,
    "each": lambda parts: "".join(map(str, parts)),
    "lines": lambda parts: "\n".join(f"  {part}" for part in parts),
}


class _Formatter(Formatter):
    """Adds lengths and the forms above to Python's own. After a list, any other form stands between its items."""

    def __init__(self, units: str) -> None:
        self.units = units

    def format_field(self, value: Any, format_spec: str) -> str:
        form, _, kind = format_spec.rpartition(" ")
        if kind == "L":
            return length_number(value, self.units, form)
        if kind == "mm":
            return f"{length_number(value, self.units, form)} {self.units}"
        if kind == "size":
            return f"{' × '.join(length_number(round(side, 2), self.units) for side in value)} {self.units}"
        if kind == "kept":
            *others, last = (f"`{name}` at {self.format_field(mm, 'g mm')}" for name, mm in value.items())
            return f"{', '.join(others)} and {last}" if others else last
        if kind == "tolerances":
            return ", ".join(_tolerance(name, amount, self.units) for name, amount in value.items())
        if format_spec in _FORMS:
            return _FORMS[format_spec](value)
        return format_spec.join(map(str, value)) if isinstance(value, list | tuple) else format(value, format_spec)
