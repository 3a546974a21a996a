"""Internal. What `--connectors` prints: the connectors, and the resistors of a termination."""

import math
import re
import textwrap

from synth.hardware.catalogue import CONNECTORS, KINDS
from synth.hardware.chips import CHIPS, POWER_CHIPS, Chip
from synth.hardware.connector import Connector
from synth.hardware.description import describe
from synth.spec.fabs import CONNECTOR_TOLERANCES

_CONNECTORS = (
    f"Connectors, for `connector: NAME`. A kind ({', '.join(KINDS)}) takes a part that fits the board. A part with no "
    "maker is bought by its dimensions. Unconfirmed: its figures were not read in the maker's own drawing, so check "
    "them against the part that you buy."
)
_TOLERANCE = (
    "Unless `tolerances.connector` says otherwise, their reflections may differ from the model's by {:g} together, and "
    "by {:g} each (unconfirmed)."
)
_CHIPS = "Resistors, for `layout.terminate`. A termination is two thin-film chips of twice its impedance."


def connector_table() -> str:
    """Each part with its source, and with what is unconfirmed, within 100 columns."""
    about = (textwrap.fill(text, 100) for text in (_CONNECTORS, _TOLERANCE.format(*CONNECTOR_TOLERANCES)))
    return "\n\n".join([*about, *map(_connector, CONNECTORS.values()), _CHIPS, *map(_chip, CHIPS + POWER_CHIPS)])


def _entry(name: str, confirmed: bool, *paragraphs: str) -> str:
    # A line never breaks between a number and its unit.
    bound = (re.sub(r"(?<=\d) (?=mm|ohm|GHz|W|nH|pF)", "\0", text) for text in paragraphs)
    indented = (
        textwrap.fill(text, 100, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False) for text in bound
    )
    return "\n".join([name + " (unconfirmed)" * (not confirmed), *indented]).replace("\0", " ")


def _connector(part: Connector) -> str:
    rated = f"Rated at {part.rating(1e9).watts:.0f} W at 1 GHz and 25 °C, and {part.voltage:.0f} V RMS (unconfirmed)."
    return _entry(part.name, part.confirmed, f"{describe(part)}.", rated, part.assembly, f"Source: {part.source}")


def _chip(chip: Chip) -> str:
    use = f"For bands up to {chip.top / 1e9:g} GHz" if math.isfinite(chip.top) else "For higher bands"
    use += ", where `require.power` calls for it" * bool(chip.series)
    model = f"{chip.power:g} W, {chip.inductance * 1e9:g} nH in series and {chip.capacitance * 1e12:g} pF across"
    lands = f"Lands are {chip.land_length:g} mm by {chip.land_width:g} mm, {chip.gap:g} mm apart"
    return _entry(chip.name, chip.confirmed, f"{use}. Each has {model}. {lands}.", chip.source)
