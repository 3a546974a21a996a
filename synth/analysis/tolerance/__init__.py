"""What a fab's tolerances and the temperature do to a design."""
