"""What a meter that is built on the coupler will read, for the terminal, the report and the JSON result."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from synth.analysis import meter
from synth.formats.tables.table import Table
from synth.solvers.figures import Roles
from synth.synthesis.design import Design

if TYPE_CHECKING:
    from synth.analysis.tolerance.spread import Spread


def _nominal(design: Design) -> tuple[meter.SwrReading, ...]:
    return meter.swr_readings(design.prediction.lossy.s, Roles.of(design.prediction.circuit.ports))


def _poorest(spread: Spread) -> tuple[float, float]:
    """The directivity and the return loss, in dB, at the poor end of the boards' spread."""
    ends = spread.envelope
    return float(ends.directivity.min()), float(ends.return_loss.min())


def swr(design: Design, spread: Spread | None = None) -> list[Table]:
    """One table, or none if no port samples the reflected wave."""
    if not (nominal := _nominal(design)):
        return []

    def row(name: str, readings: Sequence[meter.SwrReading]) -> list[str]:
        return [name, *(f"{each.least:.2f} to {f'{each.most:.2f}' if each.most else '∞'}" for each in readings)]

    forward, reflected = meter.meter_ports(Roles.of(design.prediction.circuit.ports))
    against = "a forward power that is known" if forward is None else f"port {forward + 1}"
    rows = [["A true SWR of", *(f"{each.true:g}" for each in nominal)], row("reads, on the nominal board", nominal)]
    notes = [
        f"From port {reflected + 1} against {against}, over the band and any phase of the load. It takes each port's "
        "coupling as calibrated, and leaves out the detectors' own errors and mismatch."
    ]
    if spread:
        directivity, match = _poorest(spread)
        rows.append(row("reads, on a poor board", meter.swr_bounds(directivity, match)))
        notes.append(
            f"The poor board has {directivity:.1f} dB of directivity and {match:.1f} dB of return loss: the low end of "
            f"the middle {100 * spread.middle:g} % of boards."
        )
    else:
        notes.append("The fab's tolerances widen these ranges. The report says by how much.")
    return [Table(rows, notes)]


def slope_note(design: Design) -> list[str]:
    """A sentence, if the spec sets the section's length."""
    found = _slopes(design)
    if not found:
        return []
    amounts = " and ".join(dict.fromkeys(f"{each:.2f}" for each in found))
    return [f"At mid-band the coupling tightens by {amounts} dB an octave. A `.cal` or `.h` file tabulates it."]


def _slopes(design: Design) -> list[float]:
    if not design.spec.length:
        return []
    network = design.prediction.lossy if len(design.prediction.lossy.s) > 1 else design.prediction.wide
    return [float(each) for each in meter.slopes(network, Roles.of(design.layout.ports), design.spec.centre)]


def as_json(design: Design, spread: Spread) -> dict[str, Any]:
    """Each list is empty where it does not apply."""
    nominal = _nominal(design)
    return {
        "slope_db_per_octave": _slopes(design),
        "swr": list(map(asdict, nominal)),
        "swr_poor_board": list(map(asdict, meter.swr_bounds(*_poorest(spread)))) if nominal else [],
    }
