band: 2.4-2.5 GHz
coupling: 20 dB
substrate: {material: RO4350B, ground_spacing: 1.524 mm, copper: 0.5 oz}
layout: {terminate: [4]}
require: {directivity: 25 dB}
