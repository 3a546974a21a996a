"""Internal. One small writer a format, all from the same design."""
