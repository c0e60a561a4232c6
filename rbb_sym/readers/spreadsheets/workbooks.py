"""The cells of an Excel workbook, as text. No formula or macro is run."""

import io
import warnings
import zipfile
from typing import Any

from rbb_sym.errors import InputError
from rbb_sym.readers.spreadsheets.cells import clean

MAX_UNPACKED = 200_000_000  # bytes; a small archive must not be able to ask for all the memory there is
MAX_CELLS = 5_000_000


def read_sheet(data: bytes) -> tuple[list[list[str]], list[str]]:
    """The rows of the first visible sheet that holds anything, and notes."""
    import openpyxl

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_UNPACKED:
            raise InputError(
                f"unpacks to over the limit of {MAX_UNPACKED // 10**6} MB. Save its sheet as CSV."
            )
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            for sheet in sheets:
                if any(map(any, rows := _cells(sheet))):
                    return rows, [f'Read the sheet "{sheet.title}", of {len(sheets)}.'] * (len(sheets) > 1)
    except (InputError, MemoryError):
        raise
    except Exception:  # openpyxl raises whatever its archive and its XML do
        raise InputError("is a workbook that cannot be read. Save its sheet as CSV, or as .xlsx.") from None
    return [], []


def _cells(sheet: Any) -> list[list[str]]:
    sheet.reset_dimensions()  # some programs state them wrongly
    rows, count = [], 0
    too_many = InputError(f"is over the limit of {MAX_CELLS:,} cells. Remove those that are not needed.")
    for values in sheet.iter_rows(values_only=True):
        if (count := count + len(values) + 1) > MAX_CELLS:
            raise too_many
        rows.append(["" if value is None else clean(str(value)) for value in values])
    width = max(map(len, rows), default=0)
    if len(rows) * width > MAX_CELLS:
        raise too_many
    return [row + [""] * (width - len(row)) for row in rows]
