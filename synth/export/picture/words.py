"""Numbers as the drawings print them."""

from synth.spec.model import Spec


def length(spec: Spec, value: float) -> str:
    """To a micron or so, in the spec's units."""
    return f"{value / 0.0254:z.2f}" if spec.units == "mil" else f"{value:z.3f}"


def with_unit(spec: Spec, value: float) -> str:
    """The same with its unit, and with no zeros at its end."""
    return f"{length(spec, value).rstrip('0').rstrip('.')} {spec.units}"


def fine(spec: Spec, value: float) -> str:
    """A foil's thickness or a tolerance."""
    return with_unit(spec, value) if spec.units == "mil" else f"{1e3 * value:.4g} µm"


def band(spec: Spec) -> str:
    """The band, or the one frequency."""
    scale, unit = (1e9, "GHz") if spec.band[1] >= 1e9 else (1e6, "MHz")
    return "–".join(dict.fromkeys(f"{edge / scale:.5g}" for edge in spec.band)) + f" {unit}"


def kind(spec: Spec, sections: int) -> str:
    """The coupler in a line."""
    couplings = " + ".join(f"{coupling:g} dB" for coupling in spec.couplings)
    words = [
        couplings,
        "dual" * (spec.lines == 3),
        f"{spec.geometry}-coupled".replace("broadside-coupled", "broadside"),
    ]
    ports = " / ".join(f"{z:g} Ω" for z in dict.fromkeys((spec.impedance, *spec.line_impedances)))
    parts = [
        " ".join(filter(None, words)) + " stripline coupler",
        f"{sections} sections" * (sections > 1),
        band(spec),
        ports,
    ]
    return "  ·  ".join(filter(None, parts))
