name: pooled
band: [2.4 GHz, 2.5 GHz]
coupling: 20 dB
connector: SMA
substrate:
  stackup: JLC04161H-7628
require: {coupling_tolerance: 2.5 dB, directivity: 20 dB}
