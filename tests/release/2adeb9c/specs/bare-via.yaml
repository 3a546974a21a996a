band: 2.4-2.5 GHz
coupling: 20 dB
model: field
fab: pcbway
substrate: {material: RO4003C, ground_spacing: 1.626 mm, copper: 0.5 oz}
layout: {launch: via, terminate: [4], coupon: true}
