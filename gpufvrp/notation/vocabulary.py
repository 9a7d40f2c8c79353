"""The words of `vocabulary.toml`, in all its languages at once."""

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

_UNDECOMPOSED = str.maketrans({"ł": "l", "ø": "o", "đ": "d", "œ": "oe"})
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
# Full-width digits, letters and brackets. NFKC would also make "5²" into 52.
_HALF_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | str.maketrans(
    "\u3000\u3010\u3011\u301c\u202f\u2009", " []~  "
)


def half_width(text: str) -> str:
    return text if text.isascii() else text.translate(_HALF_WIDTH)


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """Without case, accents, spacing or punctuation."""
    folded = unicodedata.normalize("NFKD", text.casefold().translate(_UNDECOMPOSED))
    return "".join(filter(str.isalnum, folded)).casefold()


def tokens(text: str) -> list[str]:
    """The plain words of `Service time`, `service_time` or `serviceTime`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFC", text[:200]))
    return [plain(word) for word in re.findall(r"[^\W_]+", spaced)]


@cache
def _document() -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath("vocabulary.toml").read_text("utf-8"))


def spelt(*kinds: str) -> list[str]:
    """The words as they are written, longest first."""
    languages = _document()["words"].values()
    found = {word for kind in kinds for one in languages for word in one.get(kind, "").split()}
    return sorted(found, key=lambda word: (-len(word), word))


@cache
def words(*kinds: str) -> frozenset[str]:
    written = spelt(*kinds)
    return frozenset(map(plain, [*written, *(word.translate(_UMLAUTS) for word in written)]))


def mentions(text: str, *kinds: str) -> bool:
    """Whether such a word stands in the text. Chinese has no spaces to look between."""
    parts, known = tokens(text), words(*kinds)
    runs = {"".join(parts[k : k + n]) for k in range(len(parts)) for n in (1, 2, 3)}
    unspaced = (word for word in known if len(word) > 1 and not word.isascii())
    return not runs.isdisjoint(known) or (
        not text.isascii() and any(word in text for word in unspaced)
    )


@cache
def forms(section: str, role: str, table: str = "") -> list[re.Pattern[str]]:
    """Patterns over plain headings, the strongest first. A kind of table may have its own."""
    filler = "|".join(sorted(words("filler")))

    def expand(found: re.Match[str]) -> str:
        either = "|".join(sorted(words(*found[1].split("/"))))
        return f"(?:(?:{either})(?:(?:{filler})(?!$))?)"

    listed = _document()[section].get(f"{table}_{role}", _document()[section].get(role, []))
    return [re.compile(re.sub(r"<([\w/]+)>", expand, form)) for form in listed]
