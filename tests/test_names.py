import re
from collections import Counter

from tests.conftest import ROOT


def test_no_class_name_is_defined_twice():
    files = (path.read_text() for path in (ROOT / "gpufvrp").rglob("*.py"))
    names = Counter(name for text in files for name in re.findall(r"(?m)^class (\w+)", text))
    assert len(names) > 100
    assert [name for name, count in names.items() if count > 1] == []
