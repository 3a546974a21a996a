"""Which connectors suit a port."""

from collections.abc import Iterable

from synth.errors import BuildError
from synth.hardware.catalogue import CONNECTORS
from synth.hardware.connector import Connector
from synth.hardware.fit import Site, crowds, matches, obstacles

__all__ = ["Choice", "Site", "candidates"]

Choice = str | Connector  # a kind, or one part


def candidates(choice: Choice, site: Site) -> tuple[Connector, ...]:
    """The parts that fit, the likeliest first. Raises a `BuildError` with others as its hints, if none do.

    Of a kind's parts that make the same launch, only the first is given.
    """
    asked = [choice] if isinstance(choice, Connector) else _of_kind(choice)
    if fitting := _fitting(asked, site):
        return fitting
    nearest = min(asked, key=lambda part: (not matches(part, site.impedance), len([*obstacles(part, site)])))
    fault = f"`{nearest.name}` does not fit port {site.port}"
    if len(asked) > 1:
        fault = f"no {choice} connector fits port {site.port}. The nearest is `{nearest.name}`"
    others = dict.fromkeys((*_fitting(_of_kind(nearest.kind), site), *_fitting(CONNECTORS.values(), site)))
    none = "" if others else " No part in the table fits, but a spec can describe a part of your own."
    hints = [{"connector": part.name} for part in others]
    raise BuildError(f"{fault}: {'; '.join(obstacles(nearest, site))}.{none}", "connector", hints=hints)


def _of_kind(kind: str) -> list[Connector]:
    return [part for part in CONNECTORS.values() if part.kind == kind]


def _fitting(parts: Iterable[Connector], site: Site) -> tuple[Connector, ...]:
    """In the table's order, but for a board that is too thick, or a line too wide, for legs: flanges then lead."""
    distinct: dict[object, Connector] = {}
    for part in parts:
        if not any(obstacles(part, site)):
            distinct.setdefault((part.pin, part.bore, part.pad, part.hole, part.standoff, part.legs, part.screws), part)
    roomy = [part for part in distinct.values() if not crowds(part, site.width)] or list(distinct.values())
    thin = any(part.legs for part in roomy)
    return tuple(sorted(roomy, key=lambda part: (part.mount == "flange") == thin))
