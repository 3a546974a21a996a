"""A comparison with measurements: as a table, as a sentence and as JSON."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from synth.formats.tables import next_spin as trim_table
from synth.formats.tables.table import Table, high
from synth.formats.tables.tolerances import amount
from synth.formats.text import one_line
from synth.synthesis.design import Design

if TYPE_CHECKING:
    from synth.analysis.fit import Comparison, Estimate


def fit_text(design: Design, comparison: Comparison) -> str:
    """The estimates with their 95 % intervals, in a sentence."""
    if not comparison.explained:
        return "The measurement gives no estimate of etch, εr or thickness. The warnings say why."
    etch, er, thickness, loss = comparison.etch, comparison.er, comparison.thickness, comparison.extra_loss
    parts = [_etch(design, etch) if etch else "etch is not determined"]
    if er:
        value = design.prediction.circuit.stack.core.er + er.value
        parts.append(f"εr is {value:.3f} ± {max(er.margin, 1e-3):.3f} ({er.value:+z.3f})")
    elif design.prediction.circuit.stack.core.er > 1:
        parts.append("εr is not determined")
    if thickness:
        way = "thinner" if thickness.value < 0 else "thicker"
        parts.append(f"the layers are {100 * abs(thickness.value):.1f} % ± {100 * thickness.margin:.1f} % {way}")
    if loss:
        parts.append(f"every path has {loss.value:z.3f} ± {loss.margin:.3f} dB more loss, as from connectors")
    return f"Best fit to the measurement: {'; '.join(parts)}."


def _etch(design: Design, etch: Estimate) -> str:
    size, margin = (amount(design.spec, "etch", round(each, 4)) for each in (abs(etch.value), max(etch.margin, 1e-4)))
    return f"the lines are {size} ± {margin} {'narrower' if etch.value > 0 else 'wider'} than designed"


def measurement(design: Design, comparison: Comparison) -> Table:
    """A row for each wave from the input or, where a file has none, for all of its waves."""
    ports, whole = design.prediction.circuit.ports, any(len(file.ports) > 2 for file in comparison.files)
    driven = ("input", "through") if any(port.reverse or port.terminated for port in ports) else ("input",)
    sources = [port.number for port in ports if port.role in driven]
    curves = [c for c in comparison.curves if c.ports[1] in sources or c.kind == "reflection"]
    if not whole or all(curve.kind == "reflection" for curve in curves):
        curves = list(comparison.curves)
    rows = [["Measurement in the band (dB)", "measured", "predicted", "fitted"]]
    for curve in curves:
        cells = [f"{v:.3f}" if curve.kind in ("through", "coupled") else high(v) for v in curve.in_band]
        rows.append([f"S{curve.ports[0]}{curve.ports[1]} {curve.kind}", *cells])
    return Table(rows if comparison.explained else [row[:-1] for row in rows], list(_notes(design, comparison)))


def _notes(design: Design, comparison: Comparison) -> Iterator[str]:
    names = (one_line(file.path.replace("\\", "/").rpartition("/")[2]) for file in comparison.files)
    yield f"From {', '.join(names)}. Through and coupled waves are means over the band, and the others its worst."
    if comparison.calibrated:
        ports = ", ".join(map(str, comparison.calibrated))
        yield f"The coupon's standards calibrate out the launches of ports {ports}, here and in the plots."
    yield fit_text(design, comparison)
    if not comparison.explained:
        return
    yield (
        "Each ± is a 95 % interval. It allows for noise, the launches and the calibration, but not for what the model "
        "leaves out."
    )
    if comparison.thickness_allowed is not None:
        allowed, exact = amount(design.spec, "thickness", comparison.thickness_allowed), comparison.etch_if_exact
        said = f"The thickness is not determined. It is taken as drawn, and the intervals allow for ±{allowed} of it."
        yield f"{said} If it is exact, {_etch(design, exact)}." if exact else said
    if comparison.etch and not comparison.extra_loss:
        yield "The connectors' loss is not determined, and looks like etch. Measure the through path too."


def as_json(comparison: Comparison) -> dict[str, Any]:
    """The result's `measured`."""
    estimates = {"etch": comparison.etch, "er_change": comparison.er, "extra_loss_db": comparison.extra_loss}
    estimates |= {"thickness_change": comparison.thickness, "etch_if_thickness_exact": comparison.etch_if_exact}
    levels = ("measured_db", "predicted_db", "fitted_db")
    return {
        **{name: asdict(each) | {"interval": each.interval} if each else None for name, each in estimates.items()},
        "explained": comparison.explained,
        "calibrated_ports": comparison.calibrated,
        "waves": [
            {"ports": curve.ports, "kind": curve.kind, **dict(zip(levels, curve.in_band, strict=True))}
            for curve in comparison.curves
        ],
        "next_spin": trim_table.by_key(comparison.next_spin),
        "warnings": comparison.warnings,
    }
