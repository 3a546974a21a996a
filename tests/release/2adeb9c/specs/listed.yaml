band: 1.7-2 GHz
coupling: 20 dB
model: field
substrate: {material: [RO4003C, RO4350B], ground_spacing: 3.048 mm, copper: 1 oz}
