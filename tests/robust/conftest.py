import pytest

import rbb_sym as rbb


@pytest.fixture
def load(tmp_path):
    """Loads text as a model file. A semicolon starts a new line."""

    def load(text):
        (path := tmp_path / "model.toml").write_text(text.replace("; ", "\n"), encoding="utf-8")
        return rbb.load_model(path)

    return load
