"""Reads the `connector` key into a connector at each port, and checks the keys that depend on it."""

from synth.geometry.dimension_table import Dimensions, key
from synth.geometry.dimensions import OF_AN_END
from synth.geometry.options import LayoutOptions
from synth.spec.connector_fields import OTHERS
from synth.spec.defaults import usual_connectors
from synth.spec.findings import Findings
from synth.spec.spec import Connectors

_KEY = "connector"


def read_connectors(findings: Findings, dimensions: Dimensions | None, coupled: int) -> Connectors | None:
    """Read the connectors, or return None if there are none or they are at fault. `coupled` is 0 if unknown."""
    launch = findings.values.get("layout.launch", "via")
    connectors, is_part = None, LayoutOptions(launch=launch).is_part
    if findings.has(_KEY):
        connectors = _stated_connectors(findings, coupled)
        if is_part and findings.values.get(_KEY) is not False:
            way_out = f"remove `launch`, or remove `connector` to keep `launch: {launch}`"
            needs = "a launch" if launch == "none" else "a launch of its own"
            findings.refuse("layout.launch", f"contradicts `connector`, which needs {needs}; {way_out}")
    elif not is_part:
        if not (coupled and "band" in findings.values):
            return None
        connectors = usual_connectors(findings, coupled)
    if not connectors and findings.is_sound(_KEY) and _KEY not in findings.suggested_keys:
        if launch != "top":
            _check_without_leads(findings, dimensions)
        if "tolerances.connector" in findings.values:
            findings.notes.append(("tolerances.connector", "has no effect, since the board has no connectors"))
    return connectors


def _stated_connectors(findings: Findings, coupled: int) -> Connectors | None:
    if findings.values.get(_KEY) is not True:
        return Connectors(findings.values[_KEY]) if findings.values.get(_KEY) else None
    keys = (name.partition(".") for name in findings.lines)
    named = sorted(int(name) for group, _, name in keys if group == _KEY and name.isdigit())
    if coupled:
        _check_ports(findings, named, range(1, 2 * coupled + 3))
    if not findings.is_sound(_KEY):
        return None
    by_port = tuple((port, findings.values[f"{_KEY}.{port}"]) for port in named)
    return Connectors(findings.values.get(f"{_KEY}.{OTHERS}") or by_port[0][1], by_port)


def _check_ports(findings: Findings, named: list[int], ports: range) -> None:
    terminated = findings.values.get("layout.terminate", ())
    for port in named:
        if port not in ports:
            findings.refuse(f"{_KEY}.{port}", f"is not a port of this coupler, which has ports 1 to {ports[-1]}")
        elif port in terminated:
            findings.refuse(f"{_KEY}.{port}", "has a resistor, by `layout.terminate`; remove the port from one of them")
    unnamed = [str(port) for port in ports if port not in named and port not in terminated]
    if unnamed and findings.is_sound("layout.terminate"):
        ports_text = f"port {unnamed[0]}" if len(unnamed) == 1 else f"ports {', '.join(unnamed[:-1])} and {unnamed[-1]}"
        findings.require(
            f"{_KEY}.{OTHERS}", f"No connector is given for {ports_text}; add `{OTHERS}: SMA`, or name every port."
        )


def _check_without_leads(findings: Findings, dimensions: Dimensions | None) -> None:
    """Refuse the keys that need leads and their launches."""
    if "layout.stagger" in findings.values:
        findings.refuse(
            "layout.stagger", "has no effect on a board with no connectors; remove it, or give a `connector`"
        )
    if launch_keys := [
        dimension for dimension in (dimensions.parsed if dimensions else ()) if dimension.quantity in OF_AN_END
    ]:
        findings.refuse(
            f"dimensions.{key(launch_keys[0])}", "is of a connector's launch; give a `connector`, or remove such keys"
        )
