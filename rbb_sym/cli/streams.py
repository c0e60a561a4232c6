"""Standard streams that may fail without ending the command, whose files and exit code still matter."""

import errno
import io
import os
from contextlib import suppress
from typing import Any, TextIO

# The reader of a pipe has gone, as `head` does once it has enough. Windows reports that as EINVAL.
_CLOSED = (errno.EPIPE, errno.EINVAL)


class Forgiving:
    """After its first failure, a stream that drops what it is given."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream or io.StringIO()
        self.failure: OSError | None = None  # text was lost that somebody wanted
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a Greek name must not end a run

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
        except OSError as error:
            self._give_up(error)
        return len(text)

    def flush(self) -> None:
        try:
            self._stream.flush()
        except OSError as error:
            self._give_up(error)

    def _give_up(self, error: OSError) -> None:
        if error.errno not in _CLOSED:
            self.failure = self.failure or error
        # Python itself tries again at its exit, with whatever is still in the buffer.
        with suppress(OSError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), self._stream.fileno())
