"""Internal. A cross-section to capacitances, and the inversion to widths and gaps."""
