"""Getting the kernels ready: compiled once for each installation, in processes that can be stopped."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path

import numpy as np

from rbb_sym.errors import InputError
from rbb_sym.intervals.libm import libm_fault, rounding_fault
from rbb_sym.intervals.native import NativeArithmetic
from rbb_sym.intervals.tape import Domain, Node, Tape
from rbb_sym.jit import CACHE_VARIABLE, cache_folder, compile_kernels_only
from rbb_sym.storage import write_atomically

# Two halves of about equal work, which compile side by side.
_HALVES = ("bounding", "descent")
_verdicts: dict[str, str] = {}  # once all is compiled: "libm", and what is wrong with it, or ""


def compile_half(half: str) -> None:
    """Call the kernels on a tiny model."""
    from rbb_sym.descent.polisher import Polisher

    tape = Tape((Domain(Fraction(0), Fraction(1)),), (Node("variable"),), (0,))
    arithmetic, one = NativeArithmetic(tape, 0.0), np.ones((1, 1))
    if half == "bounding":
        arithmetic.contract(one, one, one, one, one)
        return
    arithmetic.enclose(one, one)
    arithmetic.slopes(one, one)
    Polisher(tape, 0.0).polish(one, one, one, one, one)


def _compile_elsewhere(folder: Path, stop: Callable[[], bool]) -> None:
    """Fill the cache. If the processes fail, the kernels are compiled here when they are first called."""
    environment = os.environ | {CACHE_VARIABLE: str(folder.parent), "PYTHONPATH": os.pathsep.join(sys.path)}
    processes = []
    try:
        for half in _HALVES:
            command = [sys.executable, "-P", "-m", __name__, half]
            quiet = subprocess.DEVNULL
            processes.append(
                subprocess.Popen(command, env=environment, stdin=quiet, stdout=quiet, stderr=quiet)
            )
        while any(process.poll() is None for process in processes) and not stop():
            time.sleep(0.05)
    except OSError:
        pass
    finally:
        for process in processes:
            process.kill()
            process.wait()


def prepare_kernels(stop: Callable[[], bool], announce: Callable[[], None]) -> None:
    """See `Problem.prepare`."""
    if _verdicts:
        return
    folder = cache_folder()
    record = folder / "libm.txt" if folder else None
    if record and record.exists():
        _verdicts["libm"] = record.read_text()
        return
    announce()
    if folder:
        _compile_elsewhere(folder, stop)
    if not stop():
        _verdicts["libm"] = libm_fault() or ""
        if record:
            write_atomically(record, _verdicts["libm"].encode())


def require_sound_platform() -> None:
    prepare_kernels(lambda: False, lambda: None)
    if fault := _verdicts["libm"] or rounding_fault():
        raise InputError(
            f"the native arithmetic cannot certify on this platform: {fault}. "
            'Use arithmetic="pyinterval", which does not rest on that.'
        )


if __name__ == "__main__":
    compile_kernels_only()
    compile_half(sys.argv[1])
