import pytest

from rbb_sym import load_model


@pytest.fixture
def load(tmp_path):
    """Reads a model file's text."""

    def read(text):
        (path := tmp_path / "model.toml").write_text(text)
        return load_model(path)

    return read
