# A taper for a network analyser or a reflectometer: forward and reflected power over 20:1.
name: decade
band: [100 MHz, 2 GHz]
coupling: [20 dB, 20 dB]
direction: [forward, reflected]
substrate: {material: RO4003C, ground_spacing: 3.048 mm}
layout: {terminate: [4, 3]}
