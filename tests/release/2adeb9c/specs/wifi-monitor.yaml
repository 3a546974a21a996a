name: wifi-monitor
band: [5.15 GHz, 5.85 GHz]
coupling: 25 dB
connector: SMA
substrate:
  material: RO4350B
  ground_spacing: 1.524 mm
  copper: 0.5 oz
layout: {terminate: [4], coupon: true}
require: {coupling_tolerance: 0.5 dB, directivity: 25 dB}
