name: pcs-sma
band: [1.7 GHz, 2.0 GHz]
coupling: [20 dB, 30 dB]
connector: SMA
substrate: {material: RT/duroid 5880, ground_spacing: 6.35 mm, copper: 1 oz}
require: {directivity: 40 dB}
