"""The board as solids, and the two files that hand them to a 3D solver."""
