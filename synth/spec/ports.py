"""The `connector` key to a connector at each port, and the keys that depend on it."""

from synth.geometry.dimension_table import Dimensions, key
from synth.geometry.dimensions import OF_AN_END
from synth.spec.connector_fields import OTHERS
from synth.spec.defaults import usual_connectors
from synth.spec.findings import Findings
from synth.spec.spec import Connectors

_KEY = "connector"


def read_connectors(found: Findings, dimensions: Dimensions | None, coupled: int) -> Connectors | None:
    """Return None if the board has none, or if they are at fault. `coupled` counts the coupled lines; 0 is unknown."""
    launch, connectors = found.values.get("layout.launch", "via"), None
    if found.given(_KEY):
        connectors = _given(found, coupled)
        if launch != "via" and found.values.get(_KEY) is not False:
            way_out = f"remove `launch`, or remove `connector` to keep `launch: {launch}`"
            found.fault("layout.launch", f"contradicts `connector`, which stands on a via launch; {way_out}")
    elif launch == "via":
        if not (coupled and "band" in found.values):
            return None
        connectors = usual_connectors(found, coupled)
    if not connectors and found.sound(_KEY) and _KEY not in found.meant:
        _check_without(found, dimensions)
    return connectors


def _given(found: Findings, coupled: int) -> Connectors | None:
    if found.values.get(_KEY) is not True:
        return Connectors(found.values[_KEY]) if found.values.get(_KEY) else None
    keys = (name.partition(".") for name in found.lines)
    named = sorted(int(name) for group, _, name in keys if group == _KEY and name.isdigit())
    if coupled:
        _check_ports(found, named, range(1, 2 * coupled + 3))
    if not found.sound(_KEY):
        return None
    by_port = tuple((port, found.values[f"{_KEY}.{port}"]) for port in named)
    return Connectors(found.values.get(f"{_KEY}.{OTHERS}") or by_port[0][1], by_port)


def _check_ports(found: Findings, named: list[int], ports: range) -> None:
    terminated = found.values.get("layout.terminate", ())
    for port in named:
        if port not in ports:
            found.fault(f"{_KEY}.{port}", f"is not a port of this coupler, which has ports 1 to {ports[-1]}")
        elif port in terminated:
            found.fault(f"{_KEY}.{port}", "has a resistor, by `layout.terminate`; remove the port from one of them")
    left = [str(port) for port in ports if port not in named and port not in terminated]
    if left and found.sound("layout.terminate"):
        which = f"port {left[0]}" if len(left) == 1 else f"ports {', '.join(left[:-1])} and {left[-1]}"
        found.need(f"{_KEY}.{OTHERS}", f"No connector is given for {which}; add `{OTHERS}: SMA`, or name every port.")


def _check_without(found: Findings, dimensions: Dimensions | None) -> None:
    """Note the keys that need a connector."""
    if "layout.stagger" in found.values:
        found.fault("layout.stagger", "has no effect on a board with no connectors; remove it, or give a `connector`")
    if of_ends := [each for each in (dimensions.parsed if dimensions else ()) if each.quantity in OF_AN_END]:
        found.fault(
            f"dimensions.{key(of_ends[0])}", "is of a connector's launch; give a `connector`, or remove such keys"
        )
    if "tolerances.connector" in found.values:
        found.notes.append(("tolerances.connector", "has no effect, since the board has no connectors"))
