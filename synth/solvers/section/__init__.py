"""Solves a cross-section for its capacitances, by Cohn's formulas or by finite elements."""
