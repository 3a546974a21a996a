"""For each refusal, and each limit that a design misses, the changes that are worth a trial.

Those that keep what the coupler must do come first. To give a diagnostic advice, list its code in `_BY_CODE`.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict
from itertools import chain, islice

from synth.app.advice import changes, releases, stacks
from synth.catalog.connector_choice import matches
from synth.catalog.connector_table import CONNECTORS
from synth.catalog.stack import as_yaml
from synth.core.diagnostics import Keys
from synth.core.errors import Refusal
from synth.geometry.coupler import terminals
from synth.spec.change import typed_value
from synth.spec.defaults import LAUNCH_SIZES, WIDE_BAND
from synth.spec.spec import Spec
from synth.spec.tree import from_text, to_python
from synth.synthesis.design import Design
from synth.synthesis.reach import OF_THE_COPPER, OutOfReach
from synth.synthesis.straight import is_taper
from synth.synthesis.targets import WEAKEST

IN_HAND = 0.9  # of a limit: what an estimate may reach, so that the tuned design meets it; chosen
_SIZES = ("bend_radius", "feed_length", "port_pitch", "fence_pitch", "hole_diameter", "etch_allowance", "stagger")
_FINE_ETCH = (0.075, 0.05)  # mm: lines and gaps that fabs offer at a surcharge
_FINE_DRILLS = ((0.2, 0.15), (0.15, 0.1), (0.1, 0.075))  # mm: and likewise drills, each with a clearance
_FINE_PITCH = 0.28  # mm: of a fence with the second of those
_THIN = 1 / 20  # of a wavelength: the ground spacing under which bends and steps tune well; chosen by trial
_FLAT_TAPER = 0.15  # ± dB: a longer taper gains little more yield; chosen
_MOST_BOARDS = 10  # that are tried for a band, which leaves a trial for the `field` model
_ROOMY = 1.5  # ground spacings, in vias with their clearance, over which a via can stand where it must; likewise


def for_refusal(spec: Spec, refusal: Refusal) -> Iterator[Keys]:
    """List the stage's own hints, and then the changes that suit its code."""
    code = refusal.diagnostic.code
    if blamed := refusal.diagnostic.values.get("kept"):
        yield from chain(refusal.hints, releases.instead(spec, refusal.diagnostic), releases.released(spec, blamed))
    elif spec.keep and code in OF_THE_COPPER:
        yield from releases.released(spec, spec.keep)
    if isinstance(refusal, OutOfReach):
        yield from _section(spec, refusal)
    elif code in ("feed-too-narrow", "no-width"):
        yield from _feed(spec, refusal.hints)
    elif code == "too-large":
        yield from changes.larger(refusal.diagnostic.values["asked"], refusal.diagnostic.values["least"])
    elif code in ("connector-does-not-fit", "no-connector-fits"):
        yield from (hint for hint in refusal.hints if "connector" not in hint)
        yield from _connector(spec, [str(hint["connector"]) for hint in refusal.hints if "connector" in hint])
    else:
        yield from chain(refusal.hints, for_code(spec, code))


def for_code(spec: Spec, code: str) -> Iterable[Keys]:
    """List the changes that suit a diagnostic, which are none for one that is not listed."""
    return _BY_CODE[code](spec) if code in _BY_CODE else ()


def _without(*names: str) -> Keys:
    return {f"layout.{name}": None for name in names}


def _couplings(values: Sequence[float], by: float) -> Keys:
    texts = [f"{value + by:.4g} dB" for value in values]
    return {"coupling": texts if len(texts) > 1 else texts[0]}


def _finer(spec: Spec, *names: str) -> Iterator[Keys]:
    rules = asdict(spec.rules)
    return ({f"rules.{name}": f"{size:g} mm" for name in names if size < rules[name]} for size in _FINE_ETCH)


def _drills(spec: Spec) -> list[Keys]:
    """List ever finer vias."""
    rules = spec.rules
    by_fineness: list[Keys] = []
    for drill, clearance in _FINE_DRILLS:
        change: dict[str, object] = {}
        if drill < rules.min_drill:
            change["rules.min_drill"] = f"{drill:g} mm"
        if clearance < rules.via_clearance:
            change["rules.via_clearance"] = f"{clearance:g} mm"
        by_fineness.append(change)
    return by_fineness


def _section(spec: Spec, refusal: OutOfReach) -> Iterator[Keys]:
    check = refusal.check
    yield from changes.longer(spec)
    if spec.band[1] > WIDE_BAND * spec.band[0]:  # many sections may need a tighter middle than a taper's end
        yield from changes.tapered(spec)
    if not check.cristal:
        yield from stacks.thicker(spec)[:3]
    if spec.coupled_impedances:
        yield {"coupled_impedance": None}
    for entries in islice(check.broadside(), 3):
        stack = to_python(from_text(as_yaml(entries, spec.stack)))
        assert isinstance(stack, dict)
        yield {"geometry": "broadside", **stack}
    yield from changes.stepped(spec)
    if check.tightest and check.tightest != spec.couplings:
        yield from (_couplings(check.tightest, by) for by in (0.0, 0.5, 2.0))
    yield from _finer(spec, "min_width" if refusal.diagnostic.code == "width-too-narrow" else "min_gap")
    yield from changes.fewer(spec)
    yield from stacks.thinner(spec)[:2]


def _feed(spec: Spec, hints: Sequence[Keys]) -> Iterator[Keys]:
    yield from stacks.thicker(spec)[:5]
    yield from _finer(spec, "min_width")
    yield from hints
    yield {"coupled_impedance": None}
    yield {"impedance": "50 ohm", "coupled_impedance": None}


def _band(spec: Spec) -> Iterator[Keys]:
    yield from islice(_thin_boards(spec), _MOST_BOARDS)
    yield {"model": "field"}


def _coupling(spec: Spec) -> Iterator[Keys]:
    yield from changes.fewer(spec)
    for most in (WEAKEST - 20, WEAKEST / 2):
        yield _couplings([min(coupling, most) for coupling in spec.couplings], 0.0)
    yield from (_couplings(spec.couplings, by) for by in (3.0, 10.0))


def _off_target(spec: Spec) -> Iterator[Keys]:
    yield from changes.longer(spec)
    yield {"crossover": None}
    yield from stacks.thinner(spec)[:2]
    yield from _finer(spec, "min_gap")


def _flatness(spec: Spec) -> Iterator[Keys]:
    for change in changes.flatter(spec, IN_HAND * (spec.require.coupling_tolerance or 0.0)):
        yield from ({**change, **also} for also in [{}, *stacks.thicker(spec)[:1], *islice(_finer(spec, "min_gap"), 1)])


def for_scatter(design: Design) -> list[Keys]:
    """List a longer taper, whose ripple leaves more of the coupling's tolerance to the fab."""
    ripple = max(coupling.ripple_db for coupling in design.as_built.couplings)
    is_free = design.response.is_taper and not design.spec.dimensions
    return [{"ripple": f"{_FLAT_TAPER:g} dB"}] if is_free and ripple > 1.5 * _FLAT_TAPER else []


def _loss(spec: Spec) -> Iterator[Keys]:
    """Shorten the main line, which costs nothing to order, and then change the board."""
    shorter, laminates = changes.shorter(spec), stacks.less_lossy(spec)
    yield from [{"layout.stagger": "0 mm"}] if spec.has_leads and not is_taper(spec) else []
    yield from chain(shorter, laminates[:1], stacks.thicker(spec)[:1], laminates[-1:])
    yield from ({**laminate, **length} for laminate in laminates[-1:] for length in shorter[::-1])


def _connector(spec: Spec, names: Sequence[str]) -> Iterator[Keys]:
    yield _without(*LAUNCH_SIZES)
    yield from _parts(spec, names[:3])
    yield from stacks.thinner(spec)[:2]
    yield {"connector": "none", "layout.launch": "via", "layout.stagger": None}


def _parts(spec: Spec, names: Iterable[str]) -> Iterator[Keys]:
    """Put each part at the ports whose impedance it has. The other ports keep their own."""
    impedances = [spec.line_impedances[terminal % spec.lines] for terminal in terminals(spec.lines)]
    ports = {str(port): impedance for port, impedance in enumerate(impedances, 1) if port not in spec.layout.terminate}
    connectors = typed_value(spec, "connector")
    if not connectors and spec.connector:  # the kinds that the reader chose
        connectors = {"others": spec.connector.others, **{str(port): kind for port, kind in spec.connector.by_port}}
    elif not (isinstance(connectors, dict) and spec.connector and spec.connector.by_port):
        connectors = {"others": connectors}
    for name in names:
        fitting = [port for port, impedance in ports.items() if matches(CONNECTORS[name], impedance)]
        if fitting:
            yield {"connector": name if len(fitting) == len(ports) else {**connectors, **dict.fromkeys(fitting, name)}}


def _other_parts(spec: Spec) -> Iterator[Keys]:
    """Try the part with the thinnest pin, and that with the narrowest bore, that reach the band."""
    parts = [part for part in CONNECTORS.values() if part.top >= spec.band[1] and matches(part, spec.impedance)]
    parts = [part for part in parts if spec.connector and part.thickest >= spec.buildup.thickness]
    parts = [part for part in parts if bool(part.tab) == (spec.layout.launch == "edge")]
    return _parts(spec, [part.name for part in sorted(parts, key=lambda part: (part.bore, part.pin))[:2]])


def _launch(spec: Spec) -> Iterator[Keys]:
    yield _without(*LAUNCH_SIZES)
    thinner = stacks.thinner(spec, min(0.6 * spec.stack.spacing, spec.stack.wavelength(spec.band[1]) / 8))[:2]
    parts = list(_other_parts(spec))
    yield from chain(parts[:1], thinner, ({**stack, **part} for stack in thinner[:1] for part in parts[:1]))


def _layout(spec: Spec) -> Iterator[Keys]:
    yield from (_without(name) for name in (*LAUNCH_SIZES, *_SIZES))
    yield from (_without(*LAUNCH_SIZES), _without(*LAUNCH_SIZES, *_SIZES))


def _rules(spec: Spec) -> Iterator[Keys]:
    yield from _layout(spec)
    if spec.dimensions:
        yield from _finer(spec, "min_width", "min_gap")
        yield {"dimensions": None}
    yield from changes.longer(spec)
    yield _without("terminate")
    yield from _other_parts(spec)
    yield {"layout.feed_length": f"{max(20.0, 6 * spec.stack.spacing):.0f} mm"}


def _drawing(spec: Spec) -> Iterator[Keys]:
    yield from (_without("bend_radius"), _without("bend", "bend_radius"), {"dimensions": None})
    yield from changes.longer(spec)
    yield from stacks.thinner(spec)


def _via_count(spec: Spec) -> Iterator[Keys]:
    yield _without("feed_length", "port_pitch", "fence_pitch", "coupon", "stagger")
    yield {"layout.fence": "false", "layout.fence_pitch": None}


def _fence(spec: Spec) -> Iterator[Keys]:
    drills = _drills(spec)
    yield from drills
    for stack in stacks.thinner(spec)[:2]:  # a deep hole needs a thick drill
        yield from ({**stack, **drill} for drill in drills[1:])


def _resonance(spec: Spec) -> Iterator[Keys]:
    yield _without("fence_pitch")
    yield from _thin_boards(spec)


def _thin_boards(spec: Spec) -> Iterator[Keys]:
    """List boards that are thin enough. Where the wave is only a few drills long, the fence needs finer ones too."""
    thin, fine = stacks.for_the_band(spec), _drills(spec)[1]
    coarse = spec.rules.min_drill + spec.rules.via_clearance > spec.stack.wavelength(spec.band[1]) / 8
    yield from () if coarse else thin
    yield from ({**stack, **fine} for stack in (thin if coarse else thin[-3:]))
    # The fence keeps the fab's ordinary drill unless its pitch calls for a finer one, whose vias stand nearer.
    yield from ({**stack, **fine, "layout.fence_pitch": f"{_FINE_PITCH:g} mm"} for stack in thin[-2:])


def for_tuning(spec: Spec) -> Iterator[Keys]:
    """List the likeliest first, since each costs a tuning. All undo the options that hinder the tuner."""
    undone: dict[str, object] = {} if spec.layout.vias else {"layout.vias": "true"}
    if typed_value(spec, "layout.bend"):
        undone |= _without("bend", "bend_radius")
    spacing, thin = spec.stack.spacing, _THIN * spec.stack.wavelength(spec.band[1])
    roomy, drills = _ROOMY * (spec.rules.min_drill + 2 * spec.rules.via_clearance), _drills(spec)
    likeliest: list[Keys] = [{}]
    if spacing > thin > roomy:
        thinner = stacks.thinner(spec, thin)
        likeliest += [*thinner[:1], *({**stack, **drills[1]} for stack in thinner[:2])]
    elif spacing < roomy < thin:
        likeliest += [*stacks.thicker(spec, roomy)[:1], *drills[1:]]
    else:
        likeliest += [*drills[1:], *({**stack, **drills[2]} for stack in stacks.thinner(spec, thin)[:1])]
    return ({**undone, **change} for change in likeliest)


def _like_layers(spec: Spec) -> Iterator[Keys]:
    """Put the lines side by side between like cores. The leak grows with the band's width, so narrow that otherwise."""
    yield from ({**board, "geometry": None, "crossover": None} for board in stacks.laminates(spec))
    yield from changes.narrower(spec)


def _fewer_or_narrower(spec: Spec) -> Iterator[Keys]:
    return chain(changes.tapered(spec), changes.fewer(spec), changes.narrower(spec))


def _shorter_taper(spec: Spec) -> Iterator[Keys]:
    return chain(changes.rougher(spec) if spec.ripple else (), changes.narrower(spec))


_BY_CODE: dict[str, Callable[[Spec], Iterable[Keys]]] = {
    **dict.fromkeys(("beyond-model", "higher-mode"), _band),
    **dict.fromkeys(("cohn-not-edge-coupled", "too-many-unknowns"), lambda _: [{"model": "field"}]),
    **dict.fromkeys(("coupling-off-target", "coupling-too-weak", "section-too-weak"), _coupling),
    **dict.fromkeys(("fence-too-dense", "fence-too-sparse"), lambda _: [_without("fence_pitch")]),
    **dict.fromkeys(("fold-too-long", "fold-too-shallow", "line-not-drawable"), _drawing),
    **dict.fromkeys(("no-equal-ripple", "ripple-out-of-reach"), _fewer_or_narrower),
    "band-too-wide": changes.narrower,
    "broken-rules": _rules,
    "coupling-missed": _flatness,
    "coupling-not-reached": _off_target,
    "crossing-too-tight": lambda _: [{"crossover": None}],
    "fence-leaks": _fence,
    "hybrid-stagger": lambda _: [_without("stagger")],
    "larger-than-panel": changes.folded,
    "launch-pads": _layout,
    "lead-too-short": lambda _: [{"dimensions": None}],
    "loss-missed": _loss,
    "no-directivity": lambda spec: chain(for_tuning(spec), _like_layers(spec)),
    "poor-launch": _launch,
    "resonance": _resonance,
    "taper-too-long": _shorter_taper,
    "too-many-vias": _via_count,
    "unlike-layers": _like_layers,
}
