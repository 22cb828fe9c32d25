"""The manual's examples run. Docstrings are collected by pytest itself."""

import doctest
import re

import pytest


@pytest.mark.filterwarnings("ignore::dfgt.BandwidthWarning")
@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_examples(root, page, monkeypatch):
    if not (root / page).exists():
        pytest.skip(f"there is no {page}")
    text = (root / page).read_text(encoding="utf-8")
    blocks = list(re.finditer(r"^```(?:python|pycon)\n(.*?)^```", text, re.MULTILINE | re.DOTALL))
    assert blocks
    monkeypatch.chdir(root)
    names = {}
    for block in blocks:
        code, line = block[1], text.count("\n", 0, block.start(1))
        if code.startswith(">>>"):
            session = doctest.DocTestParser().get_doctest(code, names, page, page, line)
            assert doctest.DocTestRunner(verbose=False).run(session, clear_globs=False).failed == 0
            names = session.globs
        else:
            exec(compile("\n" * line + code, page, "exec"), names)
