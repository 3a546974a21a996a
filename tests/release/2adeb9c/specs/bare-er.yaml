band: 0.9-1 GHz
coupling: 20 dB
model: field
fab: generic
substrate: {er: 3.0, loss_tangent: 0.002, ground_spacing: 3 mm, copper: 35 um}
tolerances: {etch: 20 um}
