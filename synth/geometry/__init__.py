"""Shapes in mm: a coupler's dimensions, its copper, its launches and the board round it."""
