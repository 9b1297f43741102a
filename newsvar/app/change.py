"""One action's changes to the folder, which can be taken back together."""

import os
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import count
from pathlib import Path

from newsvar.app import folder
from newsvar.base.errors import file_error
from newsvar.files.edits.model import ModelEditor
from newsvar.files.edits.prices import PriceEditor
from newsvar.files.text import locked, replacing


def _move(source: Path, target: Path) -> None:
    """The two may be on different disks, and the target appears whole or not at all."""
    scratch = target.with_name(f".newsvar-{secrets.token_hex(6)}")
    try:
        shutil.move(source, scratch)
        os.replace(scratch, target)
    except OSError as error:
        with suppress(OSError):
            scratch.unlink() if source.exists() else shutil.move(scratch, source)
        raise file_error(source.name, f"cannot be moved ({error.strerror}). Close it, or make room.") from error


def _restore(path: Path, data: bytes, stat: os.stat_result) -> None:
    if not path.exists() or path.read_bytes() != data:
        with replacing(path) as scratch:
            scratch.write_bytes(data)
    with suppress(OSError):  # so that the folder's version is the earlier one too
        os.utime(path, ns=(stat.st_atime_ns, stat.st_mtime_ns))


def _remove_if_empty(place: Path) -> None:
    with suppress(OSError):
        place.rmdir()


def free_name(name: str, *places: Path) -> str:
    """That name, with a number if one of these folders has it already."""
    stem = name.removesuffix(".gz").rpartition(".")[0] or name
    names = (name if number == 1 else f"{stem} ({number}){name[len(stem) :]}" for number in count(1))
    return next(own for own in names if not any((place / own).exists() for place in places))


class Change:
    def __init__(self) -> None:
        self._steps_back: list[Callable[[], None]] = []

    def make_folder(self, place: Path) -> None:
        if not place.is_dir():
            self.make_folder(place.parent)
            place.mkdir()
            self._steps_back.append(partial(_remove_if_empty, place))

    def guard(self, path: Path) -> None:
        """Call it before this file is written."""
        if path.is_file():
            self._steps_back.append(partial(_restore, path, path.read_bytes(), path.stat()))
        else:
            self._steps_back.append(partial(path.unlink, missing_ok=True))

    def move(self, source: Path, target: Path) -> None:
        """To a name that is free."""
        self.make_folder(target.parent)
        _move(source, target)
        self._steps_back.append(partial(_move, target, source))

    def take_in(self, upload: Path, target: Path) -> None:
        """Under a name that is free. Taken back, the copy is gone."""
        self.make_folder(target.parent)
        self.guard(target)
        _move(upload, target)

    @contextmanager
    def model(self) -> Iterator[ModelEditor]:
        with locked(path := folder.model_path()):
            yield (editor := ModelEditor(path))
            self.guard(path)
            editor.save()

    @contextmanager
    def prices(self) -> Iterator[PriceEditor]:
        with locked(folder.model_path()):
            yield (editor := PriceEditor(folder.keys(), folder.model_path()))
            self.guard(editor.path)
            editor.save()

    def take_back(self) -> None:
        while self._steps_back:
            self._steps_back[-1]()
            self._steps_back.pop()
