"""Internal. Drawn copper to S-parameters, and the tuning loop."""
