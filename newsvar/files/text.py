"""Files out, whole or not at all."""

import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from newsvar.base.errors import file_error

_LOCK_SECONDS = 30


def _refuse_read_only(path: Path) -> None:
    """Its folder would let it be replaced, and the administrator may write anything."""
    if path.is_file() and not (os.access(path, os.W_OK) and path.stat().st_mode & 0o222):
        raise file_error(path, "is read-only. Make it writable, or choose another name.")


def check_output(path: Path, endings: Sequence[str] = (), inputs: Sequence[Path] = ()) -> None:
    """Refuse a bad output path before any work is done."""
    if endings and path.suffix.lower() not in endings:
        raise file_error(path, f"the name must end in {', '.join(endings)}, which says what to write.")
    if path.is_dir() or not path.parent.is_dir():
        raise file_error(
            path, "is a folder. Name a file." if path.is_dir() else "its folder does not exist. Create it first."
        )
    _refuse_read_only(path)
    if path.exists() and any(other.exists() and path.samefile(other) for other in inputs):
        raise file_error(path, "is one of the input files, and would be overwritten. Choose another name.")
    try:
        with tempfile.TemporaryFile(dir=_ordinary_target(path).parent):
            pass
    except OSError as error:
        raise file_error(path, f"cannot be written ({error.strerror}). Choose another place.") from error


def _ordinary_target(path: Path) -> Path:
    target = path.resolve()
    if target.exists() and not target.is_file():
        raise file_error(path, "is not an ordinary file. Name one.")
    return target


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path that takes the place of ``path`` only once it is written in full."""
    target = _ordinary_target(path)
    _refuse_read_only(path)
    scratch = target.with_name(f".newsvar-{secrets.token_hex(6)}{path.suffix.lower()}")
    try:
        yield scratch
        if target.exists():
            shutil.copymode(target, scratch)
        os.replace(scratch, target)
    except OSError as error:
        cure = "Close it if it is open" if isinstance(error, PermissionError) else "Make room"
        raise file_error(path, f"cannot be written ({error.strerror}). {cure}, or choose another place.") from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode("utf-8", errors="backslashreplace"))


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """One process at a time. The system frees the lock of one that is killed."""
    import filelock

    target = path.resolve()
    try:
        shared_like = target if target.exists() else target.parent  # whoever may write the file must get its lock
        mode = shared_like.stat().st_mode & 0o666 | 0o600
        with filelock.FileLock(target.with_name(f".{target.name}.lock"), timeout=_LOCK_SECONDS, mode=mode):
            yield
    except filelock.Timeout:
        raise file_error(path, "is being written by another command. Try again.") from None
    except OSError as error:
        raise file_error(path, f"cannot be written ({error.strerror}). Choose another place.") from error
