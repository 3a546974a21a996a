"""Internal. Dimensions to drawn copper."""
