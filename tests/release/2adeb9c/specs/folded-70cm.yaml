name: folded-70cm
band: [430 MHz, 440 MHz]
coupling: 20 dB
size: [50 mm, 50 mm]
connector: SMA
substrate: {stackup: JLC04161H-7628}
require: {directivity: 30 dB}
