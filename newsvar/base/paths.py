"""Where the files that ship with the package are."""

from pathlib import Path


def shipped(name: str) -> Path:
    """A top-level file or folder of the project: inside an installed wheel, or beside a checkout's package."""
    package = Path(__file__).parent.parent
    installed = package / "shipped" / name
    return installed if installed.exists() else package.parent / name
