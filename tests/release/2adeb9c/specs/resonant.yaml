band: 3.3-3.6 GHz
coupling: 20 dB
connector: SMA
substrate: {material: RT/duroid 5880, ground_spacing: 6.35 mm, copper: 1 oz}
