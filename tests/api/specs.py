"""A spec that is quick to design and to study."""

SUBSTRATE = {"material": "RO4003C", "ground_spacing": "1.626 mm", "copper": "1 oz"}
QUICK = {
    "band": "2-2.4 GHz",
    "coupling": "20 dB",
    "model": "field",
    "substrate": SUBSTRATE,
    "sweep": {"points": 4},
    "tolerances": {"boards": 200},
}
