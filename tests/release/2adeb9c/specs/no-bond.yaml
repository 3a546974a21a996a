band: 1.8-2.2 GHz
coupling: 25 dB
substrate: {material: RO4003C, ground_spacing: 1.626 mm, copper: 1 oz}
