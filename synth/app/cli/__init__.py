"""The `synth-coupler` command."""
