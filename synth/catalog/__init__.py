"""What can be bought: laminates, stack-ups, fabs, connectors and resistors."""
