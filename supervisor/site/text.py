"""The one place where a user's file becomes text."""

import codecs
import re
import unicodedata
from contextlib import suppress
from pathlib import Path

from supervisor.errors import InputError

MAX_FILE_BYTES = 8_000_000

_CODE_PAGES = ("cp1252", "gbk", "cp932", "cp949", "cp850", "mac_roman")
_STRAY = re.compile("[\udc80-\udcff]")  # a byte that is not UTF-8
_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's, so it goes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > limit:
        raise InputError(f"{path}: larger than the limit of {limit // 10**6} MB")
    return data


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    """The file's text, whichever way Windows, a Mac or Linux saved it."""
    return as_text(read_bytes(path, limit), path)


def as_text(data: bytes, path: Path) -> str:
    try:
        text = _decode(data)
    except UnicodeDecodeError:
        raise InputError(f"{path}: its encoding is unknown or damaged; save it as UTF-8") from None
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError(f"{path}: not a text file")
    return unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n"))


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    # UTF-16 without a mark: mostly ASCII, so every other byte is zero.
    even, odd = data[0::2].count(0), data[1::2].count(0)
    if max(even, odd) > len(data) / 4:
        return data.decode("utf-16-be" if even > odd else "utf-16-le")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return _decode_legacy(data)


def _decode_legacy(data: bytes) -> str:
    """Windows-1252, unless the file's degree signs show that it is in something else."""
    mostly_utf8 = data.decode("utf-8", "surrogateescape")
    strays = len(_STRAY.findall(mostly_utf8))
    if len(re.findall(r"[^\x00-\x7f]", mostly_utf8)) > 3 * strays:
        return _STRAY.sub(lambda stray: chr(ord(stray[0]) - 0xDC00), mostly_utf8)
    for encoding in _CODE_PAGES:
        with suppress(UnicodeDecodeError):
            if re.search(r"[\d\s(\[](°\s?[CF]|℃|℉)", text := data.decode(encoding)):
                return text
    return data.decode("cp1252")
