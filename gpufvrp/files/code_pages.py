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
# On a few names the detector cannot tell the East Asian pages apart, since most pairs of bytes are
# a letter in each. But only the right page gives the letters that names and addresses are full of.
_USUAL_IDEOGRAPHS = (
    "店社会株式商事業业公司有限山田川村町市区區县県省府都道路街号號丁目東东西南北中本大小上下新京"
    "海江河湖島岛野原井木林森松藤佐高長长金水日月天一二三四五屋堂館馆場场厂工行品食物酒茶米肉魚鱼菜"
    "超便利薬药院学學校園园城广廣州台阪名古横浜神戸福岡客户戶仓倉库庫配送心部所門门家人民生和平安华華"
)
_USUAL_HANGUL = "이가서동마트점시구로길주식회사상김박최정대한국신성산원부천강남중"
_KANA = re.compile(r"[\u3041-\u30fc]")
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
        scores[page] = sense(text), _familiarity(text, page), sureness
    return max(scores, key=scores.__getitem__)


def _familiarity(text: str, page: str) -> float:
    """The share of such letters, or 0 if chance would give as many."""
    letters = [letter for letter in text if not letter.isascii()]
    usual = sum(letter in _USUAL_IDEOGRAPHS + _USUAL_HANGUL for letter in letters)
    usual += len(_KANA.findall(text)) * (page in ("euc-jp", "cp932"))
    return usual / len(letters) if usual > 2 and usual > 0.4 * len(letters) else 0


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
