# The dual coupler of Kim, Park and Ahn (1999): it samples a PCS base station's feeder at 20 dB and at 30 dB.
# It is as in their paper: the lines alone, with no connectors, centred in one dielectric.
name: pcs-dual
band: [1.7 GHz, 2.0 GHz]
impedance: 50 ohm
coupling: [20 dB, 30 dB]
substrate:
  material: RT/duroid 5880
  er: 2.2
  ground_spacing: 6.35 mm
  copper: 0.03556 mm
  bond: none
layout: {launch: none}
