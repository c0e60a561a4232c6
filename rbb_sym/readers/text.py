"""Text from a file, in whichever encoding an editor or a spreadsheet saved it."""

import codecs

from rbb_sym.faults import Fault

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def decode(data: bytes) -> str:
    """The text with no byte order mark, and with every line ending in a plain newline."""
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    raise Fault("this is not text in UTF-8, UTF-16 or Windows-1252", "Save it as plain text, in UTF-8.")


def _encodings(data: bytes) -> list[str]:
    if marked := [encoding for mark, encoding in MARKS.items() if data.startswith(mark)]:
        return marked[:1]
    if data.count(0) > len(data) // 4:  # UTF-16 with no mark: the high byte of each ASCII letter is zero
        return ["utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"]
    return ["utf-8", "cp1252"]
