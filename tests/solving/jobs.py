"""Jobs that worker processes can import."""

import os
import signal


def process(problem, cancelled):
    return os.getpid()


def wait_for_cancellation(started, problem, cancelled):
    started.touch()
    cancelled.wait(120)


def square(number, death_mark, problem):
    """With a `death_mark`, the first try kills its own worker."""
    if death_mark and not death_mark.exists():
        death_mark.touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return number**2
