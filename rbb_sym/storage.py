"""Writing files so that a crash never leaves half of one."""

import os
import secrets
import shutil
from contextlib import suppress
from pathlib import Path

from rbb_sym.errors import InputError


def _draft(path: Path) -> Path:
    return path.with_name(f".{path.name[:40]}.{secrets.token_hex(4)}.tmp")


def _refusal(path: str | Path, error: OSError) -> InputError:
    cause = "its folder does not exist" if isinstance(error, FileNotFoundError) else error.strerror
    return InputError(f"cannot write {path}: {cause}. Choose another path.")


def _is_stream(path: Path) -> bool:
    """A device or a pipe must be written to, not replaced."""
    return path.exists() and not path.is_file() and not path.is_dir()


def check_writable(path: str | Path) -> None:
    """Raise `InputError` now if `write_atomically` would fail later."""
    target = Path(os.path.realpath(path))
    try:
        if target.is_dir():
            raise InputError(f"cannot write {path}: it is a folder. Give the path of a file.")
        if not _is_stream(Path(path)):
            draft = _draft(target)
            draft.touch()
            draft.unlink()
    except OSError as error:
        raise _refusal(path, error) from None


def write_atomically(path: str | Path, data: bytes) -> None:
    """Afterwards the file holds either all of `data`, or what it held before. Its mode is kept."""
    target = Path(os.path.realpath(path))
    draft = _draft(target)
    try:
        if _is_stream(Path(path)):
            Path(path).write_bytes(data)
            return
        try:
            with draft.open("wb") as file:
                with suppress(OSError):  # there may be no old file, or no modes on this file system
                    shutil.copymode(target, draft)
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise _refusal(path, error) from None
