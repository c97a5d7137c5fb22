"""The examples in the docstrings and in the manual."""

import doctest
import importlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("module", ["", "._calls", "._factorization", "._least_squares", ".batch", ".compat"])
def test_docstrings(module):
    failed, attempted = doctest.testmod(importlib.import_module("rqrcp" + module))
    assert attempted > 0 and failed == 0


@pytest.mark.parametrize(
    "page", ["README.md", "python/README.md", "docs/guide.md", "docs/solvers.md", "docs/sparse.md"]
)
def test_manual(page):
    examples = re.findall(
        r"^```python\n(.*?)^```", (ROOT / page).read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
    )
    assert examples
    for example in examples:
        exec(example, {})
