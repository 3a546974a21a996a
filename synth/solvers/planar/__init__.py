"""Solves drawn copper by the method of moments."""
