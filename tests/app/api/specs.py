"""Specs that are quick to design and to study."""

SUBSTRATE = {"material": "RO4003C", "ground_spacing": "1.626 mm", "copper": "1 oz"}
QUICK = {
    "band": "2-2.4 GHz",
    "coupling": "20 dB",
    "model": "field",
    "substrate": SUBSTRATE,
    "sweep": {"points": 4},
    "tolerances": {"boards": 200},
}
# Its fence would need more vias than a board may have.
LONG_PAIR = {
    "band": ["1 GHz", "10 GHz"],
    "connector": "none",
    "layout": {"launch": "edge"},
    "dimensions": {"W1": 0.15, "S1": 0.12, "W2": 0.15, "P": 900},
    "substrate": {"er": 4.1, "loss_tangent": 0.02, "ground_spacing": 0.45, "copper": "35 um", "bond": "none"},
}
