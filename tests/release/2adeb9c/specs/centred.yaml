band: 2.4-2.5 GHz
coupling: 20 dB
connector: SMA
substrate: {material: RO4350B, ground_spacing: 1.524 mm, copper: 0.5 oz}
require: {coupling_tolerance: 0.6 dB, directivity: 25 dB, yield: 80 %}
temperature: [20, 85]
