"""What every stage shares: constants, units, errors, networks, the optimiser and the process pool."""
