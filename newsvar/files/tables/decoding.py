"""Bytes as text. A file does not say its Windows code page, so a guess comes with a note."""

import codecs
import locale
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from newsvar.base.errors import file_error
from newsvar.base.notice import Notice

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Each Latin code page with the accented letters of its languages. Statistics cannot tell these apart
# on a few product names.
_ALPHABETS = {
    "cp1252": ("äöüßàâæçéèêëîïôœùû", "áéíñóúü", "áàâãçéêíóôõú", "àèéìòù", "åäöæøé"),
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýžäľĺôŕ", "áéíóöőúüű", "ăâîşţ", "čćđšž"),
    "cp1254": ("âçğıîöşûüi̇",),
    "cp1257": ("āčēģīķļņšūž", "ąčęėįšųūž"),
}
_CODE_PAGES = (
    *_ALPHABETS, "cp1251", "cp1253", "cp1255", "cp1256", "cp874",
    "cp932", "gbk", "cp949", "cp950", "mac_roman", "cp850",
)  # fmt: skip
_SAMPLE = 1_000_000
_NOT_LATIN = re.compile(r"[^\x00-\x7f\xa0]{4}|[A-Za-z][³¹¿¼½¾£¥¯±][a-z]|[a-z][À-Þ]|ƒ")
_SIGNS = set("\xa0€£¥¢°®©™‘’‚“”„«»–—…•·§×µ²³¼½¾ªº¡¿´")


class Decoded(NamedTuple):
    text: str
    notes: list[Notice]
    encoding: str


def marked_encoding(data: bytes, encoding: str | None) -> str | None:
    """The encoding that a file's first bytes show, or else the one stated."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), encoding)
    if encoding is None and 4 * data[:200].count(0) > len(data[:200]):
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    return encoding


def decode(data: bytes, path: Path, encoding: str | None = None, expected: Sequence[str] = ()) -> Decoded:
    """The text, with a note if its code page had to be guessed. ``expected`` words can settle which it is."""
    encoding = marked_encoding(data, encoding)
    notes: list[Notice] = []
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise file_error(path, f"'{encoding}' is not an encoding. Use one such as utf-8, cp1252 or cp1250.") from None
    except UnicodeDecodeError as error:
        if encoding or _mostly_utf8(data):
            message = f"has bytes that are not {encoding or 'UTF-8'} text. Save it again as UTF-8."
            raise file_error(path, message, data.count(b"\n", 0, error.start) + 1) from error
        text, notes, encoding = _from_code_page(data, path, expected)
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise file_error(path, "has a NUL character, so it is not plain text. Save it as UTF-8 text.", line)
    return Decoded(text.lstrip("\ufeff").rstrip("\x1a"), notes, encoding or "utf-8")


def _mostly_utf8(data: bytes) -> bool:
    beyond_ascii = re.findall(r"[^\x00-\x7f]", data[:_SAMPLE].decode(errors="replace"))
    return len(beyond_ascii) > 3 * beyond_ascii.count("\ufffd") > 0


def _from_code_page(data: bytes, path: Path, expected: Sequence[str]) -> tuple[str, list[Notice], str]:
    telling = [word.casefold() for word in expected if not word.isascii()][:50]
    for page in _CODE_PAGES if telling else ():
        with suppress(UnicodeError):
            folded = (text := data.decode(page)).casefold()
            if all(word in folded for word in telling):
                return text, [], page
    page = _likeliest_page(data)
    text = data.decode(page, errors="replace")
    word = re.search(r"\w*[^\W\x00-\x7f]\w*", text[:_SAMPLE])
    if word is None or (expected and not telling):
        return text, [], page
    cure = f"If '{word[0][:30]}' is misspelt, save the file as UTF-8."
    return text, [Notice("encoding_guessed", f"{path.name} is not UTF-8, and was read as {page}. {cure}")], page


def _likeliest_page(data: bytes) -> str:
    words = b" ".join(dict.fromkeys(re.findall(rb"[A-Za-z]*[\x80-\xff][\x40-\xff]*", data[:_SAMPLE])))
    own = codecs.lookup(locale.getencoding()).name
    with suppress(UnicodeError):
        if own in _CODE_PAGES[1:] and words.decode(own):  # what this machine's spreadsheets write
            return own
    for page, alphabets in _ALPHABETS.items():
        text = words.decode(page, errors="replace")
        letters = {letter for letter in text.lower() if not letter.isascii()} - _SIGNS
        if not _NOT_LATIN.search(text) and any(letters <= set(alphabet) for alphabet in alphabets):
            return page
    western = words.decode("cp1252", errors="replace")
    if "\ufffd" not in western and not _NOT_LATIN.search(western):
        return "cp1252"
    from charset_normalizer import from_bytes

    guess = from_bytes((words + b" ") * (1 + 200 // len(words)), cp_isolation=list(_CODE_PAGES)).best()
    return guess.encoding if guess else "cp1252"
