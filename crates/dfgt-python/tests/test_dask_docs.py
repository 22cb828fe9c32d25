"""The examples of the manual's page on Dask run, on a small folder of files."""

import doctest
import re

import numpy as np
import pandas as pd


def test_examples(root, rng, tmp_path, monkeypatch):
    (tmp_path / "survey").mkdir()
    for number in range(4):
        points = rng.normal(size=(5000, 2)) * [4, 2] + 20 * rng.integers(1, 3, (5000, 1))
        table = pd.DataFrame({"x": points[:, 0], "y": points[:, 1], "mass": rng.random(5000)})
        table.to_parquet(tmp_path / "survey" / f"{number}.parquet")
    monkeypatch.chdir(tmp_path)

    page = "docs/dask.md"
    text = (root / page).read_text(encoding="utf-8")
    blocks = list(re.finditer(r"^```pycon\n(.*?)^```", text, re.MULTILINE | re.DOTALL))
    assert blocks
    assert "```python" not in text
    names = {}
    for block in blocks:
        line = text.count("\n", 0, block.start(1))
        session = doctest.DocTestParser().get_doctest(block[1], names, page, page, line)
        assert doctest.DocTestRunner(verbose=False).run(session, clear_globs=False).failed == 0
        names = session.globs
    np.testing.assert_allclose(pd.read_parquet("densities").density, names["own"].compute())
