from collections import Counter

import pytest

_tally = Counter()


@pytest.fixture(scope="session")
def tally():
    """Figures for the end of the run."""
    return _tally


def pytest_terminal_summary(terminalreporter):
    if _tally and terminalreporter.verbosity > 0:
        terminalreporter.section("soundness figures")
        for name, count in sorted(_tally.items()):
            terminalreporter.line(f"{count:>12,}  {name}")
