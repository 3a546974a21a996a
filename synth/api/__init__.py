"""Internal. The public design, whose methods call on the writers and the 3D check, and the functions that make one."""
