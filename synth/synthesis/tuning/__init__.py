"""Searches for the dimensions at which the copper, as drawn, meets its goals."""
