"""The one place where a user's file becomes text."""

import codecs
import re
from dataclasses import dataclass
from pathlib import Path

from hydraulics.errors import InputError

# UTF-32 comes first, because its little-endian mark starts with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_WESTERN = "cp1252"
_CODE_PAGES = [*(f"cp{page}" for page in range(1250, 1258)), "cp850", "mac_roman", "cp932", "gbk", "cp949"]
_PADDING = "\0\x1a"
LINE_END = re.compile(r"\r*\n|\r")


@dataclass(frozen=True)
class Text:
    content: str
    encoding: str
    guessed: bool = False  # A legacy code page carries no mark, so it can only be inferred.


def read_bytes(path: Path, most: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(most + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    except ValueError:
        raise InputError(f"{str(path)!r} is not a file name.") from None
    if len(data) > most:
        raise InputError(f"{path}: is larger than the limit of {most // 1_000_000} MB for such a file.")
    return data


def decode(data: bytes, source: str, encoding: str | None = None) -> Text:
    """Decode a file, without its byte-order mark or the padding at its end."""
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(data) or ("utf-8" if _reads_as(data, "utf-8") else None)
    chosen = known or _code_page(data)
    try:
        chosen = codecs.lookup(chosen).name
        if chosen.startswith(("utf-16", "utf-32")) and len(data) % 2:
            data = data[:-1] if data[-1] in b"\0\x1a\n" else data
        content = data.decode(chosen).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{source}, line {line}: is not valid {chosen}. Save it as UTF-8.") from None
    except (LookupError, ValueError):
        raise InputError(f"{source}: '{chosen}' is not an encoding. Use one such as cp1252.") from None
    body = content.rstrip(_PADDING + " \t\r\n")
    if "\0" in body:
        line = body.count("\n", 0, body.index("\0")) + 1
        raise InputError(f"{source}: is a binary file, not text, with a zero byte in line {line}. Export it as text.")
    if not body:
        raise InputError(f"{source}: is empty.")
    ending = re.split(f"[{_PADDING}]", content[len(body) :], maxsplit=1)[0]
    return Text(body + ending, chosen, guessed=known is None)


def _reads_as(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _unmarked_utf16(data: bytes) -> str | None:
    """Mostly-ASCII text in UTF-16 has a zero in every other byte."""
    start = data[:2000].rstrip(b"\0")
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _code_page(data: bytes) -> str:
    """The likeliest legacy code page. A few accents are too little to detect one, so those are Western."""
    words = b" ".join(word for word in data.split() if not word.isascii())[:20_000]
    if _reads_as(data, _WESTERN):
        western = words.decode(_WESTERN)
        other_script = re.search(r"[^\x00-\x7f]{4}", western)
        symbol_in_word = re.search(r"[A-Za-z][¹³¿¥£¯][a-z]", western)
        if not other_script and not symbol_in_word:
            return _WESTERN

    from charset_normalizer import from_bytes

    matches = (match.encoding for match in from_bytes(words, cp_isolation=_CODE_PAGES))
    # Latin-1 maps every byte, so the file's own bytes survive an export whatever they mean.
    return next((name for name in matches if _reads_as(data, name)), "latin-1")
