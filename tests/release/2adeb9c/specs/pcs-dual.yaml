name: pcs-dual
band: [1.7 GHz, 2.0 GHz]
impedance: 50 ohm
coupling: [20 dB, 30 dB]
substrate:
  material: RT/duroid 5880
  ground_spacing: 6.35 mm
  copper: 0.03556 mm
