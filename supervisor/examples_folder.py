"""Where the example sites and scenarios are."""

from pathlib import Path


def examples_folder() -> Path:
    """Inside the package when installed from a wheel, and `config/` in a checkout."""
    packaged = Path(__file__).with_name("examples")
    return packaged if packaged.is_dir() else Path(__file__).parent.with_name("config")
