"""Stripline directional couplers, from a short spec to tuned copper and fab files."""
