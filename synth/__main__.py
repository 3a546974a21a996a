"""The way in to the `synth-coupler` command, which is also `python -m synth`."""

import sys
from collections.abc import Sequence

from synth.app.cli.signals import end_at_once_on_signals
from synth.core.process_settings import collect_seldom


def main(argv: Sequence[str] | None = None) -> int:
    """Load the command and run it. Loading takes long enough to be interrupted."""
    if argv is None:
        end_at_once_on_signals()
        collect_seldom()
    from synth.app.cli import command

    return command.main(argv)


if __name__ == "__main__":
    sys.exit(main())
