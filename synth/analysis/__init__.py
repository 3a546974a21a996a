"""Judges a design as a real board: yield, drift, power, measurements, and the one verdict."""
