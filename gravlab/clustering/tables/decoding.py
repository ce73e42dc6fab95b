"""From the bytes of a text file to its characters, and back."""

import re
from typing import NamedTuple

from bs4.dammit import UnicodeDammit

_BYTE_ORDER_MARK = "\ufeff"
_REMEDY = "give its encoding (--encoding), such as cp1250, cp1251 or gbk"


class TextForm(NamedTuple):
    """How a text file was saved."""

    encoding: str
    mark: str  # its byte-order mark, or ""
    line_end: str


def decode(data: bytes, encoding: str | None, notes: list[str]) -> tuple[str, TextForm]:
    """Decode by the given encoding, else a byte-order mark, else as UTF-8 or Windows-1252."""
    if not encoding:
        found = UnicodeDammit(data, user_encodings=["utf-8", "windows-1252"])
        encoding = found.original_encoding or "utf-8"
        if not encoding.startswith("utf"):
            notes.append(f"The file was read as {encoding}. If letters look wrong, {_REMEDY}.")
    try:
        text = data.decode(encoding)
    except LookupError:
        raise ValueError(f"there is no text encoding named {encoding!r}") from None
    except UnicodeDecodeError as error:
        line = len((data[: error.start] + b".").splitlines())
        raise ValueError(
            f"row {line} is not valid {encoding}. Save the table as CSV in UTF-8, or {_REMEDY}"
        ) from None
    _refuse_binary(text)
    mark = _BYTE_ORDER_MARK if text.startswith(_BYTE_ORDER_MARK) else ""
    # Fixed-width exports pad with NUL, and DOS programs end a file with Ctrl-Z.
    text = text.lstrip(_BYTE_ORDER_MARK).replace("\0", "").rstrip("\x1a")
    form = TextForm(encoding, mark, "\r\n" if "\r\n" in text else "\n")
    return re.sub(r"\r\r\n|\r\n?", "\n", text), form


def _refuse_binary(text: str) -> None:
    start = text[:2000]
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", start)) > len(start) / 100:
        raise ValueError("this is neither text nor an .xlsx workbook. Save the table as CSV")
