"""Bytes to text, whichever program saved them."""

import codecs
import re
from pathlib import Path

from soffit_core.errors import InputError

MAX_TEXT_BYTES = 2_000_000

_MARKS = (  # UTF-32's mark begins with UTF-16's, so it goes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_EUC_JP = re.compile(rb"[\xa1-\xfe]{4}")
# Bytes that begin kana and common kanji, and are no letter or usual punctuation in Windows-1252.
_SHIFT_JIS = re.compile(
    rb"[\x81-\x83\x86-\x89\x8b\x8d\x8f\x90\x98\x9b\x9d]|[\x8a-\x9f][\x81-\xfc]|[\xa6-\xdf]{3}"
    rb"|[\x8a-\x9f][\x40-\x7e][\x8a-\x9f]"
)


def read_bytes(path: Path | str, max_bytes: int) -> bytes:
    try:
        with Path(path).open("rb") as file:
            content = file.read(max_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the name and the folder.") from None
    except OSError as error:
        remedy = "Give a file, not a folder" if Path(path).is_dir() else "Check its permissions"
        raise InputError(f"{path}: cannot be read ({error.strerror}). {remedy}.") from None
    if len(content) > max_bytes:
        raise InputError(
            f"{path}: larger than the {max_bytes / 1e6:g} MB limit for this kind of file. "
            "Check that it is the right file."
        )
    return content


def read_text(path: Path | str, max_bytes: int = MAX_TEXT_BYTES) -> str:
    return decode(read_bytes(path, max_bytes), str(path))


def decode(content: bytes, source: str) -> str:
    """Decode UTF-8, UTF-16, UTF-32, Shift-JIS, EUC-JP or Windows-1252, with lines ending in LF."""
    for encoding in _likely_encodings(content):
        try:
            text = content.decode(encoding)
        except UnicodeError:
            continue
        # Databases pad text with NULs. Anywhere else they are damage, or a binary file.
        text = re.sub(r'(?<=[^\W\d])\0{1,255}(?=[,;\t"\r\n])', "", text)
        if "\0" not in text:
            return re.sub(r"\r+\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a"))
    raise InputError(f"{source}: not a text file that can be read. Save it as UTF-8 text.")


def _likely_encodings(content: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return [encoding]
    if content.count(0) > len(content) / 8:
        little_endian = content[1::2].count(0) > content[::2].count(0)
        return ["utf-16-le" if little_endian else "utf-16-be"]
    # Windows-1252 decodes nearly anything, so the others go first where their bytes give them away.
    if _EUC_JP.search(content) and not re.search(rb"[\x80-\x8d\x90-\xa0]", content):
        return ["utf-8", "euc_jp", "cp932", "cp1252"]
    if _SHIFT_JIS.search(content):
        return ["utf-8", "cp932", "cp1252", "latin-1"]
    return ["utf-8", "cp1252", "latin-1"]
