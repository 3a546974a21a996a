"""Internal. Text to a checked `Spec`."""
