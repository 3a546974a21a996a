"""The views that the picture and the fab drawing are made of."""
