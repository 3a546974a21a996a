"""Solves a vertical launch, from the connector's bore to the line, by mode matching."""
