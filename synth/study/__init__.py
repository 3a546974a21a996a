"""Internal. What a finished design does as a real board: tolerances, heat, mismatch, bond layers, measurements."""
