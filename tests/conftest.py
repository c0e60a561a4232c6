from rbb_sym.compiler.kernels import require_sound_platform


def pytest_configure(config):
    """Compile the kernels once, before the workers start."""
    if not hasattr(config, "workerinput"):
        require_sound_platform()
