"""Internal. The keys that describe one dielectric, wherever they stand."""

from synth.spec.findings import Findings
from synth.stack.layers import Dielectric


def read_dielectric(found: Findings, key: str, thickness: float | None, frequency: float) -> Dielectric | None:
    """Read a layer with its values at this frequency in Hz. A bare `er` is the textbook's, and has no dispersion."""
    found.need(f"{key}.material", "Name a laminate, or give `er` and `loss_tangent`.", f"{key}.er")
    given = found.under(key)
    listed = Dielectric.of(given["material"], 0.0, frequency) if "material" in given else None
    er = given.get("er", listed.er if listed else None)
    if er is None or thickness is None:
        return None
    loss = given.get("loss_tangent", listed.loss_tangent if listed else 0.0)
    layer = Dielectric(thickness, er, given.get("er_in_plane", er), loss, listed.material if listed else None)
    return layer.dispersive(frequency) if listed else layer
