band: 2.4-2.5 GHz
coupling: 20 dB
substrate: {stackup: JLC06161H-3313, signal: In2, planes: [F, B]}
