"""Chooses and matches a launch for each port, and routes the leads to them."""
