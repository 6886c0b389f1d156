"""A deadline for calls that hold the interpreter's lock, as those of gr-uhd and gr-soapy do.

While one of those hangs, no Python thread or signal handler can run. So the deadline is kept by
another process, which runs this file.
"""

import contextlib
import os
import select
import signal
import subprocess
import sys
from collections.abc import Iterator

_GRACE = 3  # seconds that a call is given to return after Ctrl-C


@contextlib.contextmanager
def killed_after(seconds: float, message: str) -> Iterator[None]:
    """Print the message and kill this process, if the block lasts so long or outlasts Ctrl-C."""
    ear, mouth = os.pipe()
    os.set_blocking(mouth, False)
    command = [sys.executable, "-I", "-S", __file__, str(os.getpid()), str(seconds), message]
    with contextlib.ExitStack() as stack:
        stack.callback(os.close, ear)
        # In a session of its own, so that the terminal's Ctrl-C does not end it.
        watchdog = subprocess.Popen(command, stdin=ear, start_new_session=True)
        stack.callback(os.close, mouth)
        stack.callback(watchdog.wait)
        stack.callback(watchdog.kill)
        with contextlib.suppress(ValueError):  # only the main thread gets signals
            # Python's C handler writes each signal's number there, without the lock.
            stack.callback(signal.set_wakeup_fd, signal.set_wakeup_fd(mouth))
        yield


def _watch(parent: int, seconds: float, message: str) -> None:
    while select.select([0], [], [], seconds)[0]:
        if not (signals := os.read(0, 64)):
            return  # the parent has gone
        if {signal.SIGINT, signal.SIGTERM} & set(signals):
            seconds, message = _GRACE, "interrupted, while the radio's driver did not answer"
    if os.getppid() == parent:
        print("gr_pim:", message, file=sys.stderr, flush=True)
        os.kill(parent, signal.SIGKILL)


if __name__ == "__main__":
    _watch(int(sys.argv[1]), float(sys.argv[2]), sys.argv[3])
