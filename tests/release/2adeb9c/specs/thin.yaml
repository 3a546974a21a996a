band: 1.7-2 GHz
coupling: 15 dB
model: field
substrate: {er: 2.2, ground_spacing: 1.6 mm, copper: 0}
layout: {fence: false}
