"""The one place where a file's bytes become text."""

import codecs
import io
import re
import unicodedata
import warnings
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from bayespop.errors import InputError
from bayespop.inputs.code_pages import WESTERN, readings

MAX_FILE_BYTES = 200 * 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: str | Path) -> bytes:
    """A file's content, unless it is missing, unreadable or too large."""
    try:
        with open(path, "rb") as file:
            return read_limited(file, f"{path} is larger than")
    except FileNotFoundError:
        raise InputError(f"{path} does not exist.\nCheck the name, and the folder you are in.") from None
    except OSError as error:
        raise InputError(f"{path} could not be read: {error.strerror}.\nName a file that you may read.") from error


def read_limited(file: io.BufferedIOBase, excess: str) -> bytes:
    """All of an open file. `excess` begins the message if that is too much."""
    content = file.read(MAX_FILE_BYTES + 1)
    if len(content) > MAX_FILE_BYTES:
        raise InputError(
            f"{excess} the limit of {MAX_FILE_BYTES // 2**20} MB.\n"
            "Export only the country and the variables that you need."
        )
    return content


def _mended(content: bytes) -> bytes:
    """UTF-8 throughout, if it is UTF-8 with a few letters pasted in from Windows-1252."""
    text = content.decode("utf-8", "surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    strays = len(stray.findall(text))
    if not strays or len(content) - len(text) < strays:
        return content
    return stray.sub(lambda byte: bytes([ord(byte[0]) % 256]).decode("cp1252", "replace"), text).encode()


def _guesses(content: bytes) -> Iterator[str]:
    yield "utf-8"
    lines = dict.fromkeys(line for line in content.splitlines() if not line.isascii())
    yield from readings(b"\n".join(islice(lines, 2000)))
    yield from (WESTERN, "latin-1")


def decode(content: bytes, name: str, encoding: str | None = None) -> str:
    """Text with plain line ends. A byte-order mark decides, then `encoding`, UTF-8 and the letters themselves."""
    encoding = next((codec for mark, codec in _MARKS if content.startswith(mark)), encoding)
    even, odd = content[:400:2].count(0), content[1:400:2].count(0)
    if encoding is None and max(even, odd) > len(content[:400]) / 4:  # UTF-16 without its mark
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    if encoding is None:
        content = _mended(content)
    for codec in [encoding] if encoding else _guesses(content):
        try:
            text = content.decode(codec)
        except (UnicodeDecodeError, LookupError):
            continue
        if "\0" not in text:
            text = unicodedata.normalize("NFC", text)
            return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    raise InputError(f"{name} is not {encoding or 'plain'} text.\nSave it again as UTF-8 text.")


def unfenced(text: str) -> str:
    """Without the code fence that copying from a web page adds. Lines keep their numbers."""
    if not (opening := re.match(r"(\s*)```\w*$", text, re.MULTILINE)):
        return text
    return opening[1] + text[opening.end() :].rstrip().removesuffix("```")


def read_text(path: str | Path) -> str:
    """A text file, however it was saved. Its words reach reports, so a code page that is in doubt is warned of."""
    content = read_bytes(path)
    text = decode(content, str(path))
    if b"\0" not in content and _mended(content).decode("utf-8", "ignore").encode() != _mended(content):
        likely = readings(content)
        if list(likely) != [WESTERN] and (word := re.search(r"\S*[^\x00-\x7f]\S*", text)):
            warnings.warn(
                f"{Path(path).name} is not UTF-8, so its code page was guessed: {word[0]!r} is how it reads in "
                f"{next(iter(likely), WESTERN)}. If that is wrong, save the file as UTF-8.",
                stacklevel=2,
            )
    return text
