"""What the first bytes of a file say of its encoding."""

import codecs

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE = 2000


def wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, told by a byte-order mark or by many zero bytes; otherwise None."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    even, odd = data[:_SAMPLE:2].count(0), data[1:_SAMPLE:2].count(0)
    if marked is None and max(even, odd) > len(data[:_SAMPLE]) // 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return marked
