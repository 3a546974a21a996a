band: 29.1 GHz
coupling: 20 dB
substrate: {material: RO3010, ground_spacing: 1.28 mm, copper: 0.5 oz}
