"""Jobs that worker processes can import."""

import os
import signal


def process(problem, cancelled):
    return os.getpid()


def first_ends_and_the_rest_wait(folder, problem, cancelled):
    try:
        (folder / "first").touch(exist_ok=False)
    except FileExistsError:
        (folder / "waiting").touch()
        cancelled.wait(120)
        return "cancelled"
    return "ended"


def square(number, death_mark, problem):
    """With a `death_mark`, the first try kills its own worker."""
    if death_mark and not death_mark.exists():
        death_mark.touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return number**2
