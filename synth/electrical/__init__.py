"""Internal. Couplings to mode admittances, and lines to S-parameters."""
