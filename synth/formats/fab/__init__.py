"""The fab package: Gerber, drill files, netlist, drawing and parts list."""
