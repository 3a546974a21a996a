"""How much worse the same spec may come out when it is tuned again on another processor.

Many sets of dimensions meet the tuner's goals equally well, and rounding can choose among them. So a design that is
tuned again is held to its figures. docs/development.md sets these margins beside the spread that they allow for.
"""

# Of a coupling's ends in dB; and, as amplitudes, of the leak and of the worst reflection.
MARGINS = {"edge": (0.01, 0.001, 0.003), "broadside": (0.02, 0.005, 0.008), "taper": (0.15, 0.006, 0.01)}
QUADRATURE = 0.1  # degrees


def amplitude(decibels):
    return 10 ** (-decibels / 20)


def worse(old, new, geometry):
    """A line for each figure that is out of its margin. Both are performances, as the JSON result has them."""
    coupling, leak, reflection = MARGINS[geometry]
    found = []
    for before, after in zip(old["couplings"], new["couplings"], strict=True):
        held = {"min_db": coupling, "max_db": coupling} | (
            {"phase_degrees": QUADRATURE} if geometry == "broadside" else {}
        )
        missed = [key for key, slack in held.items() if not abs(after[key] - before[key]) <= slack]
        if not amplitude(after["directivity_db"]) <= amplitude(before["directivity_db"]) + leak:
            missed.append("directivity_db")
        found += [f"port {before['port']}, {key}: {before[key]:.3f} is now {after[key]:.3f}" for key in missed]
    before, after = (min(each["return_loss_db"]) for each in (old, new))
    if not amplitude(after) <= amplitude(before) + reflection:
        found.append(f"return_loss_db: {before:.3f} is now {after:.3f}")
    return found
