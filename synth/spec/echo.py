"""The spec as it was understood, with every unit, for the user to check before trusting the result."""

import math
import textwrap
from collections.abc import Iterable, Iterator
from dataclasses import asdict, replace
from functools import partial
from itertools import chain
from typing import Any

from synth.catalog.connector import describe
from synth.catalog.connector_choice import Choice
from synth.catalog.connector_table import CONNECTORS
from synth.catalog.laminates import LAMINATES
from synth.catalog.stack import Dielectric
from synth.catalog.tolerances import CONNECTOR_TOLERANCES, Tolerances
from synth.core.units import FREQUENCY, LENGTH, MM_PER_MIL, SHARE, format_quantity
from synth.geometry.dimension_table import key as dimension_key
from synth.geometry.dimensions import OF_A_CURVE, Dimension
from synth.geometry.options import LayoutOptions
from synth.geometry.taper import knot_count, knot_dimensions
from synth.spec.board_fields import ByPly
from synth.spec.fields import Number
from synth.spec.groups import Group
from synth.spec.keys import SPEC
from synth.spec.spec import Candidate, Require, Spec, Sweep, has_usual_tolerances

_LABEL_WIDTH = 19  # columns before the values
_REFLECTIONS = ("connector", "connector_own")  # the tolerances that have a line of their own


def echo(spec: Spec, defaults: bool = False) -> str:
    """Describe a spec: a title, a line for each of `rows`, and a line for what the reader chose."""
    chosen = f"\nChosen: {', '.join(spec.origin.chosen)}." if spec.origin.chosen else ""
    return _format_rows(title(spec), rows(spec, defaults)) + chosen


def title(spec: Spec) -> str:
    """Head a description of a spec."""
    return f"Spec as understood: {spec.name}"


def brief_rows(spec: Spec) -> list[tuple[str, str]]:
    """List a designed spec in few lines, without its stack, its connectors and its limits."""
    electrical = dict(_electrical_rows(spec, defaults=False))
    coupler = [electrical.pop(label) for label in ("band", "coupling", "impedance")]
    options = electrical | dict(_option_rows(spec, defaults=False)) | {"require": "", "power": ""}
    if spec.length:
        options["length"] = _length(spec, spec.length)
    if spec.dimensions:
        options["dimensions"] = "as given"
    labelled = {
        "coupler": ", ".join(coupler),
        "options": "; ".join(f"{label} {value}" for label, value in options.items() if value),
        "chosen": ", ".join(spec.origin.chosen),
    }
    return [(label, value) for label, value in labelled.items() if value]


def stack_line(spec: Spec) -> str:
    """Describe a spec's stack in a few words: by its service and layers, or else by its materials."""
    stack = spec.stack
    names = (layer.material or f"er {layer.er:g}" for layer in stack.layers)
    phrases = [spec.buildup.service or " and ".join(dict.fromkeys(names))]
    if spec.buildup.tabled:
        phrases.append(_layers_used(spec))
    phrases.append(f"ground spacing {_length(spec, stack.spacing)}")
    if not spec.buildup.service:
        phrases.append(f"copper {_length(spec, stack.copper)}")
    return ", ".join(phrases)


def stack_echo(spec: Spec) -> str:
    """Describe a spec's stack alone, under a title."""
    return _format_rows("Stack as understood", [(label, value) for label, value in _stack_rows(spec) if value])


def _format_rows(heading: str, labelled: list[tuple[str, str]]) -> str:
    lines = [heading]
    for label, value in labelled:
        # A line breaks between entries only, never between a number and its unit.
        entries = value.replace(" ", "\0").replace(",\0", ", ")
        wrapped = textwrap.wrap(entries, 100 - _LABEL_WIDTH, break_long_words=False, break_on_hyphens=False)
        lines.append(f"  {label}".ljust(_LABEL_WIDTH) + f"\n{' ' * _LABEL_WIDTH}".join(wrapped).replace("\0", " "))
    return "\n".join(lines)


def rows(spec: Spec, defaults: bool = False) -> list[tuple[str, str]]:
    """List labels and values. Without `defaults`, an option is listed only where it departs from its default."""
    board = (
        _candidate_rows(spec, defaults) if spec.candidates else chain(_stack_rows(spec), _option_rows(spec, defaults))
    )
    return [
        (label, value)
        for label, value in chain(_electrical_rows(spec, defaults), _connector_rows(spec), board)
        if value
    ]


def stack_name(spec: Spec, candidate: Candidate) -> str:
    """Name a candidate stack in the spec's units, as in `RO4350B, 1.524 mm`."""
    material = candidate.material or f"er {candidate.spec.stack.core.er:g}"
    return candidate.stackup or f"{material}, {_length(spec, candidate.ground_spacing)}"


def _candidate_rows(spec: Spec, defaults: bool) -> Iterator[tuple[str, str]]:
    """List the stacks to choose from, and what they have in common."""
    for number, candidate in enumerate(spec.candidates):
        yield "" if number else "best of", stack_name(spec, candidate)
    specs = [replace(candidate.spec, units=spec.units) for candidate in spec.candidates]
    tables = [
        {label: value for label, value in _stack_rows(stack_spec) if label in ("fab", "copper")}
        | dict(_option_rows(stack_spec, defaults))
        for stack_spec in specs
    ]
    for label, value in tables[0].items():
        yield label, value if all(table.get(label) == value for table in tables) else "by each stack"


def _length(spec: Spec, mm: float) -> str:
    return f"{mm / MM_PER_MIL:.6g} mil" if spec.units == "mil" else format_quantity(mm, LENGTH)


def _electrical_rows(spec: Spec, defaults: bool) -> Iterator[tuple[str, str]]:
    yield "band", " to ".join(format_quantity(edge, FREQUENCY) for edge in dict.fromkeys(spec.band))
    couplings = " and ".join(f"{coupling:g} dB" for coupling in spec.couplings) or "as the dimensions give"
    kind = spec.geometry.replace("edge", "edge-coupled")
    if spec.crossover:
        kind = f"crossed {kind}"
    yield "coupling", f"{couplings} ({spec.lines} {kind} lines, {2 * spec.lines} ports)"
    yield "direction", " and ".join(spec.directions) if defaults or spec.reversed_lines else ""
    coupled = " and ".join(f"{impedance:g} ohm" for impedance in spec.coupled_impedances)
    yield "impedance", f"{spec.impedance:g} ohm" + (f" on the main line, {coupled} coupled" if coupled else "")
    within = f"within +/-{spec.ripple:g} dB" if spec.ripple else ""
    if spec.profile is None:
        yield "profile", f"taper or stepped, whichever is the shorter {within}"
    elif spec.profile == "taper":
        yield "profile", f"taper {within}".strip()
    elif spec.ripple:
        yield "sections", f"the fewest {within}"
    elif spec.sections and (defaults or spec.sections > 1):
        yield "sections", str(spec.sections)
    yield "length", f"{_length(spec, spec.length)}, with the coupling at the band's centre" if spec.length else ""
    yield "size", "within " + " x ".join(_length(spec, side) for side in spec.size) if spec.size else ""


def _connector_rows(spec: Spec) -> Iterator[tuple[str, str]]:
    if not spec.connector:
        return
    ports: dict[Choice, list[str]] = {}
    for port in range(1, 2 * spec.lines + 1):
        if port not in spec.layout.terminate:
            ports.setdefault(spec.connector.at(port), []).append(str(port))
    for row, (choice, numbers) in enumerate(ports.items()):
        prefix = f"{'ports' if len(numbers) > 1 else 'port'} {', '.join(numbers)}: " if len(ports) > 1 else ""
        yield "" if row else "connector", prefix + _describe_connector(spec, choice)


def _describe_connector(spec: Spec, choice: Choice) -> str:
    if isinstance(choice, str):
        return f"{choice}, a part that fits the board"
    listed = CONNECTORS.get(choice.name) == choice
    caveat = " (listed values unconfirmed)" if listed and not choice.confirmed else ""
    return f"{choice.name}{caveat}, {describe(choice, partial(_length, spec))}"


def _describe_dielectric(layer: Dielectric) -> str:
    in_plane = f" ({layer.er_in_plane:g} in the plane)" if layer.er_in_plane != layer.er else ""
    laminate = LAMINATES.get(layer.material or "")
    caveat = " (listed values unconfirmed)" if laminate and not laminate.confirmed and laminate.er > 1 else ""
    name = f"{layer.material}{caveat}, " if layer.material else ""
    return f"{name}er {layer.er:g}{in_plane}, loss tangent {layer.loss_tangent:g}"


def _layers_used(spec: Spec) -> str:
    buildup = spec.buildup
    signals = " and ".join(buildup.name(ply) for ply in buildup.copper if ply.kind == "signal")
    return f"signal on {signals}, planes {' and '.join(map(buildup.name, buildup.planes))}"


def _stack_rows(spec: Spec) -> Iterator[tuple[str, str]]:
    stack, buildup = spec.stack, spec.buildup
    yield "fab", spec.fab.title
    if buildup.tabled:
        size = f"{len(buildup.copper)} layers, {_length(spec, buildup.thickness)} thick"
        yield "stackup", ", ".join(filter(None, [buildup.service, size, _layers_used(spec)]))
    if len(stack.layers) == 1:
        yield "substrate", _describe_dielectric(stack.layers[0])
    else:
        for number, layer in enumerate(stack.layers):
            label = "" if number else "layers, upward"
            yield label, f"{_length(spec, layer.thickness)} of {_describe_dielectric(layer)}"
    if len(stack.signals) == 1 and math.isclose(2 * stack.signals[0] + stack.copper, stack.spacing):
        place = "copper centred"
    else:
        place = f"copper starting {' and '.join(_length(spec, z) for z in stack.signals)} above the lower plane"
    yield "ground spacing", f"{_length(spec, stack.spacing)}, {place}"
    metal = "ideal" if math.isinf(stack.conductivity) or not stack.copper else f"{stack.conductivity / 1e6:g} MS/m"
    roughness = _length(spec, stack.roughness) if spec.units == "mil" else f"{stack.roughness * 1e3:g} um"
    surface = f"{roughness} RMS roughness" if stack.roughness else "smooth"
    yield "copper", f"{_length(spec, stack.copper)} thick, {metal}, {surface}"
    if spec.layout.has_top_ports:
        mask = spec.buildup.mask
        yield "mask", f"{_length(spec, mask.thickness)} thick, er {mask.er:g}" if mask else "none"


def _dimension_rows(spec: Spec, with_knots: bool) -> Iterator[tuple[str, str]]:
    """List the given dimensions. Each knot of a taper has a row of its own, or else they are only counted."""
    values = spec.dimensions.parsed if spec.dimensions else {}
    knots = knot_count(values)

    def listed(dimensions: Iterable[Dimension]) -> list[str]:
        return [f"{dimension_key(dimension)} {_length(spec, values[dimension])}" for dimension in dimensions]

    others = listed(dimension for dimension in values if dimension.quantity not in OF_A_CURVE)
    yield "dimensions", ", ".join([f"{knots} knots", *others] if knots else others)
    for knot in range(knots if with_knots else 0):
        yield f"knot {knot + 1}", ", ".join(listed(knot_dimensions(spec.lines, knot)))


def _option_rows(spec: Spec, defaults: bool) -> Iterator[tuple[str, str]]:
    def listed(group: str, usual: object, sign: str = "") -> str:
        return _describe_group(spec, group, None if defaults else usual, sign)

    yield "model", spec.model if defaults or spec.model != Spec.model else ""
    yield from _dimension_rows(spec, with_knots=defaults)
    kept = ", ".join(f"{name} {_length(spec, mm)}" for name, mm in (spec.keep or {}).items())
    yield "keep", kept and kept + (", and the rest are designed" if defaults else "")
    if defaults or spec.sweep != Sweep.of(spec.band):
        start, stop = format_quantity(spec.sweep.start, FREQUENCY), format_quantity(spec.sweep.stop, FREQUENCY)
        yield "sweep", f"{spec.sweep.points} points from {start} to {stop}"
    yield "layout", listed("layout", LayoutOptions())
    yield "rules", listed("rules", spec.fab.rules)
    yield "require", listed("require", Require())
    if defaults or not has_usual_tolerances(spec):
        spreads = _describe_group(spec, "tolerances", Tolerances(), "+/-")
        exact = any(not value for name, value in spec.tolerances.by_name.items() if name not in _REFLECTIONS)
        if spreads:
            yield "tolerances", f"{spreads}, any others exact" if exact else spreads
        else:
            yield "tolerances", "all exact on the board" if spec.connector else "all exact"
        if spec.connector:
            shared, individual = spec.tolerances.connector, spec.tolerances.connector_own
            caveat = " (usual values, unconfirmed)" if (shared, individual) == CONNECTOR_TOLERANCES else ""
            yield "reflections", f"+/-{shared:.3g} for all connectors together, +/-{individual:.3g} for each{caveat}"
    yield "boards", str(spec.boards) if defaults or spec.boards != Spec.boards else ""
    if defaults or spec.temperature != Spec.temperature:
        yield "temperature", "{:g} °C to {:g} °C".format(*spec.temperature)
    if defaults or spec.require.power:
        load = "any load" if math.isinf(spec.load_swr) else f"an SWR of {spec.load_swr:g}"
        cooling = "in still air" if spec.cooling == "air" else "on a heat sink"
        yield "power", f"into {load}, on for {format_quantity(spec.duty, SHARE)} of the time, {cooling}"


def _describe_group(spec: Spec, name: str, usual: object, sign: str) -> str:
    """List the keys of a group that have a value, other than the `usual` one."""
    values, group = getattr(spec, name), SPEC.keys[name]
    assert isinstance(group, Group)

    def text(value: Any, key: str) -> str:
        if isinstance(kind := group.keys.get(key), ByPly):
            by_ply = [format_quantity(getattr(ply, key), kind.number.kind) for ply in spec.tolerances.plies]
            return sign + (by_ply[0] if len(set(by_ply)) == 1 else f"[{', '.join(by_ply)}]")
        if isinstance(kind, Number):
            return sign + (_length(spec, value) if kind.kind is LENGTH else format_quantity(value, kind.kind))
        return " and ".join(map(str, value)) if isinstance(value, tuple) else str(value).lower()

    entries = []
    for field, value in asdict(values).items():
        key = "yield" if field == "share" else field
        if key in group.keys and key not in _REFLECTIONS and value not in (None, (), getattr(usual, field, None)):
            entries.append(f"{key} {text(value, key)}")
    return ", ".join(entries)
