# A 2.4 GHz monitor as a part for your own four-layer board, with its ports on the top layer and its load on the part.
name: wifi-part
band: [2.4 GHz, 2.5 GHz]
coupling: 20 dB
substrate: JLC04161H-7628
layout: {launch: top, terminate: [4]}
require: {coupling_tolerance: 2.5 dB, directivity: 20 dB}
