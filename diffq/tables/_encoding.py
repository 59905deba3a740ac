"""From blocks of bytes to blocks of text, whatever the encoding and the ends of the lines."""

import codecs
import io
import re
from collections.abc import Iterator
from itertools import chain

from diffq.errors import InputError
from diffq.tables._code_pages import guess_code_page

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_INVISIBLE = "\ufeff\u200b\u200e\u200f\x1a"


def text_blocks(name: str, blocks: Iterator[bytes], encoding: str | None) -> Iterator[str]:
    """The text, with `\\n` at the end of each line and without invisible marks."""
    newlines = io.IncrementalNewlineDecoder(None, translate=True)
    for position, text in enumerate(_decoded(name, blocks, encoding)):
        if position == 0 and re.search(r"[\x00-\x08\x0e-\x19]", text[:65536]):
            raise InputError(
                f"{name} is not a text file. Give a CSV, TSV, JSON, xlsx or Parquet file."
            )
        for invisible in _INVISIBLE:
            text = text.replace(invisible, "")
        yield newlines.decode(text)


def marked_encoding(data: bytes) -> str | None:
    """What a byte-order mark, or the zero bytes of UTF-16 without one, say."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decoded(name: str, blocks: Iterator[bytes], encoding: str | None) -> Iterator[str]:
    """Without an encoding, UTF-8 up to the first block that is not, and a guess from there on."""
    first = next(blocks, b"")
    encoding = encoding or marked_encoding(first)
    decoder = _decoder(encoding or "utf-8")
    block = first
    for following in chain(blocks, [b""]):
        pending = decoder.getstate()[0]
        try:
            text = decoder.decode(block, final=not following)
            if encoding:
                text.encode()  # some codecs let half of a surrogate pair through
        except UnicodeError:
            if encoding:
                raise InputError(f"{name} is not {encoding} text. Save it as UTF-8 CSV.") from None
            decoder = _decoder(guess_code_page(name, pending + block), "replace")
            text = decoder.decode(pending + block, final=not following)
        yield text
        block = following


def _decoder(encoding: str, errors: str = "strict") -> codecs.IncrementalDecoder:
    try:
        "".encode(encoding)  # refuses codecs such as hex, which are not for text
        return codecs.getincrementaldecoder(encoding)(errors)
    except (LookupError, TypeError, ValueError):
        raise InputError(f"encoding is {encoding!r}. Give one such as utf-8 or cp1252.") from None
