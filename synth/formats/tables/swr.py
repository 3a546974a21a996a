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


def _nominal_readings(design: Design) -> tuple[meter.SwrReading, ...]:
    return meter.swr_readings(design.prediction.lossy.s, Roles.of(design.prediction.circuit.ports))


def _poor_board(spread: Spread) -> tuple[float, float]:
    """Return the directivity and the return loss, in dB, at the poor end of the boards' spread."""
    return float(spread.envelope.directivity.min()), float(spread.envelope.return_loss.min())


def _range(reading: meter.SwrReading) -> str:
    most = f"{reading.most:.2f}" if reading.most else "∞"
    return f"{reading.least:.2f} to {most}"


def reading_tables(design: Design, spread: Spread | None = None) -> list[Table]:
    """Return the table of readings, or none if no port samples the reflected wave."""
    if not (nominal := _nominal_readings(design)):
        return []

    def row(name: str, readings: Sequence[meter.SwrReading]) -> list[str]:
        return [name, *map(_range, readings)]

    forward, reflected = meter.meter_ports(Roles.of(design.prediction.circuit.ports))
    against = "a forward power that is known" if forward is None else f"port {forward + 1}"
    rows = [
        ["A true SWR of", *(f"{reading.true:g}" for reading in nominal)],
        row("reads, on the nominal board", nominal),
    ]
    notes = [
        f"From port {reflected + 1} against {against}, over the band and any phase of the load. It takes each port's "
        "coupling as calibrated, and leaves out the detectors' own errors and mismatch."
    ]
    if spread:
        directivity, return_loss = _poor_board(spread)
        rows.append(row("reads, on a poor board", meter.swr_bounds(directivity, return_loss)))
        notes.append(
            f"The poor board has {directivity:.1f} dB of directivity and {return_loss:.1f} dB of return loss: "
            f"the low end of the middle {100 * spread.envelope_share:g} % of boards."
        )
    else:
        notes.append("The fab's tolerances widen these ranges. The report says by how much.")
    return [Table(rows, notes)]


def slope_note(design: Design) -> list[str]:
    """Say how the coupling slopes, if the spec sets the section's length."""
    slopes = _slopes(design)
    if not slopes:
        return []
    amounts = " and ".join(dict.fromkeys(f"{slope:.2f}" for slope in slopes))
    return [f"At mid-band the coupling tightens by {amounts} dB an octave. A `.cal` or `.h` file tabulates it."]


def _slopes(design: Design) -> list[float]:
    if not design.spec.length:
        return []
    network = design.prediction.lossy if len(design.prediction.lossy.s) > 1 else design.prediction.swept
    return [float(slope) for slope in meter.coupling_slopes(network, Roles.of(design.layout.ports), design.spec.centre)]


def as_json(design: Design, spread: Spread) -> dict[str, Any]:
    """Return the result's `meter`, in which a list is empty where it does not apply."""
    nominal = _nominal_readings(design)
    return {
        "slope_db_per_octave": _slopes(design),
        "swr": list(map(asdict, nominal)),
        "swr_poor_board": list(map(asdict, meter.swr_bounds(*_poor_board(spread)))) if nominal else [],
    }
