"""Files in, up to a size limit, packed with gzip or not."""

import gzip
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from newsvar.base.errors import InputError, file_error


def too_large(path: Path, most_megabytes: int, cure: str) -> InputError:
    return file_error(path, f"is larger than the size limit of {most_megabytes:,} MB. {cure}")


@contextmanager
def opened(path: Path, most_megabytes: int, cure: str) -> Iterator[IO[bytes]]:
    try:
        if "\0" in str(path):
            raise FileNotFoundError
        with path.open("rb") as stream:
            if os.fstat(stream.fileno()).st_size > most_megabytes * 1e6:
                raise too_large(path, most_megabytes, cure)
            yield gzip.GzipFile(fileobj=stream) if stream.peek(2)[:2] == b"\x1f\x8b" else stream  # type: ignore[misc]
    except FileNotFoundError:
        raise file_error(
            path, "there is no such file. Check the path; one in a model file is relative to that file."
        ) from None
    except (gzip.BadGzipFile, zlib.error, EOFError) as error:
        raise file_error(path, "is a damaged or cut-off gzip file. Export or download it again.") from error
    except OSError as error:
        raise file_error(path, f"cannot be read ({error.strerror or error}). Name a file that you may read.") from error


def read_bytes(path: Path, most_megabytes: int, cure: str) -> bytes:
    with opened(path, most_megabytes, cure) as stream:
        data = stream.read(most_megabytes * 10**6 + 1)
    if len(data) > most_megabytes * 1e6:
        raise too_large(path, most_megabytes, cure)
    return data
