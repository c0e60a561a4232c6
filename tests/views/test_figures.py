"""The script that redraws the paper's figures."""

import re
import runpy
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"


def test_the_script_certifies_and_draws_the_figures_that_the_docs_show(tmp_path):
    runpy.run_path(str(DOCS / "figures" / "redraw.py"))["redraw"](tmp_path)
    shown = set(re.findall(r"figures/(\w+\.png)", (DOCS / "paper.md").read_text(encoding="utf-8")))
    drawn = {path.name for path in tmp_path.iterdir()}
    assert {name for name in shown if not name.startswith("comparison")} | {"welded_beam.png"} == drawn
    assert all((DOCS / "figures" / name).exists() for name in shown)
