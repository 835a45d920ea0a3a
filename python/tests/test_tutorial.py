"""The tutorial's code runs as it stands, and prints what the page says."""

import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def test_the_tutorial(tmp_path, monkeypatch, capsys):
    pytest.importorskip("cvxpy")
    pytest.importorskip("matplotlib").use("svg")
    page = (ROOT / "docs/tutorial.md").read_text()
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    Path("tutorial.py").write_text("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)))
    names = runpy.run_path("tutorial.py")
    assert capsys.readouterr().out == "".join(re.findall(r"```text\n(.*?)```", page, re.DOTALL))
    assert "<svg" in (tmp_path / "tutorial.svg").read_text()
    single = 1.645 * names["returns"].std(axis=0, ddof=1) - names["mean"]
    assert names["risks"][0] == pytest.approx(100 * single.min(), rel=1e-4)
    assert names["risks"] == pytest.approx(sorted(names["risks"], reverse=True), rel=1e-4)
