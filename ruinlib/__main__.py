"""The process of the ``ruinlib`` command: its streams and its answer to Ctrl-C."""

import io
import os
import signal
import sys


def _leave(number: int, frame: object) -> None:
    """End at once. An exception would show a traceback, or be lost inside another's import."""
    os.write(2, b"ruinlib: interrupted\n")
    os._exit(128 + number)


def main() -> int:
    # This holds for as long as there is nothing to clear away; see `_cli._interruptible`.
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:
        signal.signal(signal.SIGINT, _leave)
    # Redirected output has the system's code page on Windows, which may lack Greek letters.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="namereplace")

    from ruinlib import _cli  # only now, so that Ctrl-C is answered while it loads

    return _cli.main()


if __name__ == "__main__":
    sys.exit(main())
