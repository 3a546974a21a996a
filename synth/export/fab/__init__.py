"""Internal. The files of the fab package."""
