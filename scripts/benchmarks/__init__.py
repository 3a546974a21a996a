"""The parts of `scripts/benchmark.py`, by subject."""
