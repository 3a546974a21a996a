"""`python -m synth` is the `synth-coupler` command."""

import sys

from synth.app.cli.command import main

if __name__ == "__main__":
    sys.exit(main())
