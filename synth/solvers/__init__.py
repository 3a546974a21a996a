"""Finds the S-parameters of copper on a stack."""
