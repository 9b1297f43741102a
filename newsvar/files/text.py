"""Bytes and text in, and files out, whole or not at all."""

import codecs
import os
import re
import secrets
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from newsvar.errors import file_error

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip
_CODE_PAGES = (
    "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874",
    "cp932", "gbk", "cp949", "cp950", "mac_roman", "cp850",
)  # fmt: skip
_NOT_WESTERN = re.compile(r"[^\x00-\x7f\xa0]{3}|[A-Za-z][³¹¿¼½¾£¥¯][a-z]")


def read_bytes(path: Path, most_megabytes: int, cure: str) -> bytes:
    try:
        with path.open("rb") as stream:
            too_large = os.fstat(stream.fileno()).st_size > most_megabytes * 1e6
            data = b"" if too_large else stream.read(most_megabytes * 10**6 + 1)
    except FileNotFoundError:
        raise file_error(
            path, "there is no such file. Check the path; one in a model file is relative to that file."
        ) from None
    except (OSError, ValueError) as error:
        raise file_error(
            path, f"cannot be read ({getattr(error, 'strerror', error)}). Name a file that you may read."
        ) from error
    if too_large or len(data) > most_megabytes * 1e6:
        raise file_error(path, f"is larger than the size limit of {most_megabytes} MB. {cure}")
    return data


def decode(
    data: bytes, path: Path, encoding: str | None = None, expected: Sequence[str] = ()
) -> tuple[str, list[str]]:
    """The text, and a note if its code page had to be guessed. ``expected`` words can settle which it is."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    if encoding is None and b"\0" in data[:200]:
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    try:
        text, notes = data.decode(encoding or "utf-8"), []
    except LookupError:
        raise file_error(
            path, f"'{encoding}' is not an encoding. Use one such as utf-8, cp1252 or cp1250."
        ) from None
    except UnicodeError as error:
        if encoding:
            raise file_error(path, f"is not {encoding} text. Save it as UTF-8.") from error
        text, notes = _from_code_page(data, path, expected)
    if "\0" in text:
        raise file_error(path, "is not a text file. Save it as UTF-8 text.")
    return text.lstrip("\ufeff").rstrip("\x1a"), notes


def _from_code_page(data: bytes, path: Path, expected: Sequence[str]) -> tuple[str, list[str]]:
    telling = [word.casefold() for word in expected if not word.isascii()][:50]
    for page in _CODE_PAGES if telling else ():
        with suppress(UnicodeError):
            folded = (text := data.decode(page)).casefold()
            if all(word in folded for word in telling):
                return text, []
    page, text = "cp1252", data.decode("cp1252", errors="replace")
    if "\ufffd" in text or _NOT_WESTERN.search(text):
        from charset_normalizer import from_bytes

        if guess := from_bytes(data[:1_000_000], cp_isolation=list(_CODE_PAGES)).best():
            page, text = guess.encoding, data.decode(guess.encoding, errors="replace")
    word = re.search(r"\w*[^\W\x00-\x7f]\w*", text[:1_000_000])
    if word is None or (expected and not telling):
        return text, []
    return text, [
        f"{path.name} is not UTF-8, and was read as {page}. If '{word[0][:30]}' is misspelt, save the file as UTF-8."
    ]


def check_output(path: Path, endings: Sequence[str] = (), inputs: Sequence[Path] = ()) -> None:
    """Refuse a bad output path before any work is done."""
    if endings and path.suffix.lower() not in endings:
        raise file_error(path, f"the name must end in {', '.join(endings)}, which says what to write.")
    if path.is_dir() or not path.parent.is_dir():
        raise file_error(
            path,
            "is a folder. Name a file." if path.is_dir() else "its folder does not exist. Create it first.",
        )
    if path.exists() and any(other.exists() and path.samefile(other) for other in inputs):
        raise file_error(path, "is one of the input files, and would be overwritten. Choose another name.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path that takes the place of ``path`` only once it is written in full."""
    target = path.resolve()
    if target.exists() and not target.is_file():
        raise file_error(path, "is not an ordinary file. Name one.")
    scratch = target.with_name(f".newsvar-{secrets.token_hex(6)}{path.suffix.lower()}")
    try:
        yield scratch
        if target.exists():
            shutil.copymode(target, scratch)
        os.replace(scratch, target)
    except OSError as error:
        raise file_error(
            path, f"cannot be written ({error.strerror}). Close it if it is open, or choose another place."
        ) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode("utf-8", errors="backslashreplace"))
