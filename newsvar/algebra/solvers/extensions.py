"""The `idaes get-extensions` command that fits this machine."""

import platform
from importlib.util import find_spec
from pathlib import Path
from runpy import run_path

COMMAND = "idaes get-extensions"
# IDAES's Linux builds, newest first, each with the version of glibc that it was built on.
_GLIBC = {"ubuntu2204": (2, 35), "ubuntu2004": (2, 31), "el8": (2, 28), "ubuntu1804": (2, 27), "el7": (2, 17)}


def _system() -> str:
    """As IDAES names it."""
    from pyomo.common.download import FileDownloader

    name = FileDownloader.get_sysinfo()[0]
    return FileDownloader.get_os_version().replace(".", "") if name == "linux" else name


def fitting_command() -> str | None:
    """With --distro where IDAES does not know this Linux. None where it has no build that would run."""
    package = find_spec("idaes")
    if package is None or package.origin is None:
        return COMMAND
    config = run_path(str(Path(package.origin).with_name("config.py")))  # importing idaes would change PATH
    machine = config["canonical_arch"](platform.machine())
    builds = config["base_platforms"]
    if f"{config['canonical_distro'](_system())}-{machine}" in builds:
        return COMMAND
    library, version = platform.libc_ver()
    glibc = tuple(map(int, version.split(".")[:2])) if library == "glibc" else ()
    fitting = (name for name, needed in _GLIBC.items() if needed <= glibc and f"{name}-{machine}" in builds)
    return next((f"{COMMAND} --distro {name}" for name in fitting), None)
