"""A clean spec, and ways to change one line of it."""

import pytest

from synth import SpecError, parse_spec

CLEAN = """\
name: pcs-dual
band: [1.7 GHz, 2.0 GHz]
impedance: 50 ohm
coupling: [20 dB, 30 dB]
substrate:
  material: RT/duroid 5880
  ground_spacing: 6.35 mm
  copper: 0.035 mm
"""


def changed(*entries, text=CLEAN):
    """Each `key: value` replaces the line with that key, or else goes at the end. A bare key removes its line."""
    lines = text.splitlines()
    for entry in entries:
        key = entry.partition(":")[0].strip()
        place = next((i for i, line in enumerate(lines) if line.strip().startswith(f"{key}:")), None)
        if place is None:
            lines.append(entry)
        elif ":" in entry:
            lines[place] = lines[place][: lines[place].index(key)] + entry.strip()
        else:
            del lines[place]
    return "\n".join(lines) + "\n"


def layered(*layers, more=()):
    """The clean spec on these layers, which start on line 8."""
    listed = "  layers:\n" + "\n".join(f"    - {layer}" for layer in layers)
    return changed("material", "ground_spacing", listed, *more)


def faults(source):
    with pytest.raises(SpecError) as caught:
        parse_spec(source, "s.yaml")
    assert caught.value.exit_status == 2
    return str(caught.value).splitlines()
