"""The `voxfuse` command, which the native module holds."""

import signal
import sys

from . import _core, _machine


def main() -> None:
    """Runs the command with this process's arguments, and exits with its code."""
    # The command removes its unfinished files on Ctrl-C, and then ends as any program does.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    _machine.prepare()
    python, *arguments = _machine.COMMAND
    sys.exit(_core.run_command(["voxfuse", *sys.argv[1:]], python, arguments))


if __name__ == "__main__":
    main()
