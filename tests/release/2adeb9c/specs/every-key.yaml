$schema: spec.schema.json
name: Größe 75 Ω
band: {from: 2.2 GHz, to: 2.6 GHz}
coupling: -25 dB
impedance: 50 ohm
coupled_impedance: 75 ohm
model: field
geometry: edge
sections: 1
units: mil
temperature: [-20, 60]
substrate:
  material: RO4003C
  er: 3.5
  er_in_plane: 3.7
  loss_tangent: 0.002
  ground_spacing: 120 mil
  copper: 0.5 oz
  conductivity: 50 MS/m
  roughness: 1 um
sweep: {from: 1 GHz, to: 4 GHz, points: 31}
rules: {min_width: 0.15 mm, min_gap: 0.15 mm, min_drill: 0.35 mm, via_clearance: 0.25 mm, max_aspect: 8}
require: {coupling_tolerance: 1 dB, directivity: 15 dB, return_loss: 20 dB}
tolerances: {etch: 20 um, er: 0.05, thickness: 4 %, registration: 40 um, drill_position: 60 um, boards: 2000}
layout:
  bend: arc
  bend_radius: 3 mm
  feed_length: 14 mm
  port_pitch: 18 mm
  vias: true
  fence: true
  fence_pitch: 3 mm
  launch: via
  launch_drill: 1.4 mm
  launch_pad: 1.8 mm
  launch_antipad: 4.2 mm
  launch_ring: 6 mm
  holes: true
  hole_diameter: 2.7 mm
  coupon: true
  terminate: [4]
  etch_allowance: 20 um
