"""Reads text into a checked `Spec`, with every default resolved."""
