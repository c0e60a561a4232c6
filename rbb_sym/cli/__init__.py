"""The `rbb-sym` command. Each command imports what it needs when it runs, so that --help is quick."""

import atexit
import gc
import sys
import traceback
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

import rbb_sym
from rbb_sym.cli.audit import audit
from rbb_sym.cli.explore import explore
from rbb_sym.cli.inspect import inspect, models
from rbb_sym.cli.shared import BAD_INPUT, CRASHED, UNFINISHED, complain
from rbb_sym.cli.solve import solve, sweep
from rbb_sym.cli.streams import Forgiving
from rbb_sym.cli.verify import verify
from rbb_sym.errors import InputError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"rbb-sym {rbb_sym.__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Proved trade-offs near your reference points. Try: rbb-sym solve welded_beam"""


def _without_tracebacks(command: Callable[..., None]) -> Callable[..., None]:
    @wraps(command)
    def guarded(**arguments: Any) -> None:
        try:
            command(**arguments)
        except InputError as error:
            complain(f"Error: {error}")
            raise typer.Exit(BAD_INPUT) from None
        except KeyboardInterrupt:
            complain("Interrupted.")
            raise typer.Exit(UNFINISHED) from None
        except MemoryError:
            complain("The memory ran out. Allow the process more, or ask for less.")
            raise typer.Exit(UNFINISHED) from None

    return guarded


for _command in (solve, explore, inspect, sweep, verify, audit, models):
    app.command()(_without_tracebacks(_command))


def main() -> None:
    sys.stdout, sys.stderr = output, _ = Forgiving(sys.stdout), Forgiving(sys.stderr)
    # SymPy and Numba make many lasting objects. Scanning them takes a fifth of a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    code: Any = 0
    try:
        app()
    except SystemExit as end:
        code = end.code
    except Exception:  # Python would exit with 1, which means a false claim
        traceback.print_exc()
        code = CRASHED
    output.flush()
    if output.failure:
        complain(f"Error: standard output was not written: {output.failure.strerror}. Send it elsewhere.")
        code = code or BAD_INPUT
    sys.exit(code)
