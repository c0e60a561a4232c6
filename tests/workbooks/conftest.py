import pytest

from tests.workbooks.books import workbook


@pytest.fixture
def save(tmp_path):
    """Saves a workbook, or the one that `workbook` makes of these arguments."""

    def save(book, *arguments, **settings):
        (workbook(book, *arguments, **settings) if arguments else book).save(path := tmp_path / "plan.xlsx")
        return path

    return save
