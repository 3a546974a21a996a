"""KiCad's board, footprint and symbol, in the format of version 6, which later versions read."""
