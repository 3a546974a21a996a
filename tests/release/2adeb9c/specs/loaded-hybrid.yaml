band: [2.4 GHz, 2.5 GHz]
coupling: 3.01 dB
crossover: true
connector: SMA
substrate:
  copper: 0.5 oz
  layers:
    - {material: RO4003C, thickness: 1.524 mm}
    - signal down
    - {material: RO4003C, thickness: 0.203 mm}
    - signal
    - {material: RO4003C, thickness: 1.524 mm}
layout: {terminate: [4]}
require: {power: 100 W}
