band: [2.4 GHz, 2.5 GHz]
coupling: 10 dB
model: field
connector: SMA
substrate: {material: RT/duroid 5880, ground_spacing: 3.15 mm, copper: 0.5 oz}
layout: {terminate: [3]}
require: {power: 30 W}
direction: reflected
