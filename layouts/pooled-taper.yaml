# A taper over 20:1 on a fab's pooled six-layer board.
name: pooled-taper
band: [0.3 GHz, 6 GHz]
coupling: 20 dB
substrate: JLC06161H-3313
