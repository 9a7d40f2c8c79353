"""Text that is not Unicode: which code page it is in."""

import codecs
import re
from collections.abc import Callable

# What spreadsheets and office programs write. Rarer ones would only win by chance.
_LATIN = ("cp1252", "cp1250", "iso8859-2", "cp1254", "cp1257", "cp850", "mac-roman")
_OTHER_ALPHABETS = ("cp1251", "cp1253", "cp1255", "cp1256", "cp874")
_PAGES = (*_LATIN, *_OTHER_ALPHABETS, "gb18030", "big5", "cp932", "euc-jp", "cp949")
_NAMES = {"gb18030": "GBK (GB18030)", "cp932": "Shift JIS (cp932)", "cp949": "Korean (cp949)"}
# A wrong Latin page turns letters into signs, or into capitals within a word.
_SIGNS = r"¡-©«-¯±³¶-¹»-¿\xd7\xf7\u02c6\u02dc\u201a\u201e\u2020-\u2030"
_GARBLED = re.compile(
    r"[\x80-\x9f\u2500-\u25ff]|(?<=[a-z])[À-ÖØ-ÞŠŒŽŸ¹¿¯±¶]"
    rf"|[{_SIGNS}](?=[^\W\d_])(?<![ \"',;\t\n][¡¿«„])"
)
_CLEARLY = 1.6  # times as sure as of Windows-1252, before the detector is believed
_UTF8_LETTER = re.compile(rb"[\xc3-\xc5\xd0\xd1][\x80-\xbf]|\xe2\x80[\x80-\xbf]")


def name_of(page: str) -> str:
    return _NAMES.get(page) or page.replace("cp12", "Windows-12")


def guess(data: bytes, sense: Callable[[str], int]) -> str:
    """`sense` counts the words of a reading that are known."""
    import chardet

    sample = b"\n".join(line for line in data.splitlines() if not line.isascii())[:100_000]
    sample = data if len(data) < 20_000 else sample.rpartition(b"\n")[0] or sample
    found = chardet.detect_all(sample, ignore_threshold=True, include_encodings=_PAGES)
    belief = {codecs.lookup(r["encoding"]).name: r["confidence"] for r in found if r["encoding"]}
    scores = {}
    # A word in another alphabet is a run of such bytes; a lone one is an accent, or a stray.
    has_words = re.search(rb"[\x80-\xff]{2}", sample)
    for page in (page for page in _PAGES if has_words or page not in _OTHER_ALPHABETS):
        try:
            text = sample.decode(page)
        except UnicodeError:
            continue
        # On a few names the Latin pages are level, and then the most common should win.
        bias = {"cp1252": _CLEARLY, "cp1250": 1.1, "cp850": 0.5, "mac-roman": 0.25}.get(page, 1)
        sureness = belief.get(page, 0) * bias / (1 + 2 * min(len(_GARBLED.findall(text)), 2))
        scores[page] = sense(text), sureness
    return max(scores, key=scores.__getitem__)


def _is_utf8(line: bytes) -> bool:
    return line.decode(errors="ignore").encode() == line


def is_mixed(data: bytes) -> bool:
    """Whether lines of UTF-8 stand among others. A short Chinese name can pass for it by chance."""
    lines = [line for line in data.splitlines() if not line.isascii()]
    sound = [line for line in lines if _is_utf8(line)]
    latin = [line for line in lines if re.search(rb"[a-zA-Z][\xc3-\xc5][\x80-\xbf][a-z]", line)]
    lettered = any(
        _UTF8_LETTER.search(line) or len(line.decode()) + 4 <= len(line) for line in sound
    )
    return len(sound) < len(lines) and (
        (lettered and 2 * len(sound) >= len(lines)) or any(map(_is_utf8, latin))
    )


def decode_mixed(data: bytes, page: str) -> str:
    lines = data.splitlines(keepends=True)
    return "".join(line.decode("utf-8" if _is_utf8(line) else page) for line in lines)
