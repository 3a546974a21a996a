"""What users call: the Python interface and the command, with the advice that they give."""
