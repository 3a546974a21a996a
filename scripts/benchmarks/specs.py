"""The specs that several parts share."""

import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAPER = ROOT / "layouts" / "pcs-dual.yaml"
ALONE = "layout: {launch: none, port_pitch: 15 mm}\n"  # no launches, but the feeds that connectors would need
POOLED = f"band: [1.7 GHz, 2.0 GHz]\ncoupling: [20 dB, 30 dB]\nsubstrate: {{stackup: JLC04161H-7628}}\n{ALONE}"


def example(name: str) -> str:
    return (ROOT / "layouts" / f"{name}.yaml").read_text()


def without_connectors(text: str) -> str:
    """The same coupler, with no launches."""
    text = re.sub(r"^connector: .*\n", "", text, flags=re.MULTILINE)
    return (
        text.replace("layout: {", "layout: {launch: none, port_pitch: 15 mm, ") if "layout: {" in text else text + ALONE
    )
