"""The benchmarks' models are all here, and a benchmark rewrites only its own section."""

from tests.benchmarks.__main__ import BENCHMARKS, DOCS
from tests.benchmarks.harness.cases import MODELS, QUESTIONS, model_file
from tests.benchmarks.harness.page import PAGE, TABLES, Report, rewritten, tables_in


def test_every_question_has_a_model_and_every_model_a_question():
    files = set(map(model_file, QUESTIONS))
    assert all(path.exists() for path in files)
    assert set(MODELS.rglob("*.toml")) <= files


def test_a_section_takes_its_place_and_leaves_the_others_alone():
    rows = [{"model": "beam", "time": "1 s"}]
    report = Report(["Found: it."], [rows])
    blocks = report.blocks("trial", "Title.\n\nMethod.", "A machine.")
    order = ["genetic", "trial", *list(BENCHMARKS)[1:]]
    for file in PAGE, TABLES:
        before = (DOCS / file).read_text("utf-8")
        after = rewritten(before, "trial", blocks[file], order)
        assert after.index("<!-- /genetic -->") < after.index(blocks[file]) < after.index("<!-- scip -->")
        assert rewritten(after, "trial", "", order) == before
    assert tables_in(after, "trial") == [rows]
