band: 0.9-1 GHz
coupling: 20 dB
model: field
substrate:
  copper: 1 oz
  layers:
    - {material: RO4003C, thickness: 1.524 mm}
    - {material: RO4003C, thickness: 0.813 mm}
    - signal
    - {material: RO4003C, thickness: 1.524 mm}
    - {material: RO4003C, thickness: 0.813 mm}
