import pytest

from rbb_sym.readers.models import load_model


@pytest.fixture
def load(tmp_path):
    """Loads text or bytes as the model file beam.toml."""

    def load(content):
        path = tmp_path / "beam.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_model(path)

    return load
