"""Starting the live page's server, in this process or as the command."""

import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager

import sympy as sp

import rbb_sym as rbb
from rbb_sym.live.questions import Subject
from rbb_sym.live.server import listen, serving

EXPLORE = (sys.executable, "-c", "from rbb_sym.cli import main; main()", "explore")
# Only a hang takes this many seconds, however busy the machine.
PATIENCE = 60


@contextmanager
def served(model, **options):
    """Gives the page's address."""
    loaded, name = (rbb.load_model(model), model) if isinstance(model, str) else (model, "model.py")
    with listen(0) as listener, serving(Subject(loaded, (name,), options), listener) as address:
        yield address


@contextmanager
def launched(*arguments, **settings):
    """Gives the process and the address that it prints. Ctrl-C ends it."""
    with subprocess.Popen([*EXPLORE, *arguments], stdout=subprocess.PIPE, text=True, **settings) as process:
        try:
            yield process, process.stdout.readline().strip()
            process.send_signal(signal.SIGINT)
            process.wait(PATIENCE)
        finally:
            process.kill()


def waves():
    """With `ripple` at 0 the front is a + b = 1. At 1, designs come at once and their proofs never do."""
    share, ripple, *x = sp.symbols("share ripple x:20")
    # Far more waves than variables, so no point is in all their troughs, and no bound shows that.
    coupled = sum(sp.sin(k * x[i] * x[i - k] + i) for i in range(20) for k in range(1, 6))
    objectives = {"a": share, "b": 1 - share + ripple * coupled / 100}
    model = rbb.Model({share: (0, 1)} | dict.fromkeys(x, (-3, 3)), objectives, parameters={ripple: 0})
    model.compile().prepare(lambda: False, lambda: None, hard=True)  # so that no test waits for the compiler
    return model


def solves():
    return [thread for thread in threading.enumerate() if thread.name == "solve"]


def have_ended(threads):
    deadline = time.monotonic() + PATIENCE
    for thread in threads:
        thread.join(max(0, deadline - time.monotonic()))
    return not any(thread.is_alive() for thread in threads)
