"""Turns finished values into files and text, and reads stored results. Nothing here starts a solver."""
