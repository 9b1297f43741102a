"""YAML or JSON as plain data that remembers its lines. Every scalar stays the text that was typed."""

import json
import re
from pathlib import Path
from typing import Any

import yaml

from newsvar.base.errors import Fault, InputError, Key, file_error

MOST_MEGABYTES = 16
MOST_NESTING = 20
MOST_ALIASED = 1_000_000  # values that aliases may add

_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_SYNTAX_CURE = "Check the indentation (spaces, not tabs), the brackets, and that a space follows each colon."


class Group(dict[str, Any]):
    lines: dict[str, int]


class Listing(list[Any]):
    lines: list[int]


def line_of(document: Any, key: Key) -> int | None:
    """The line of a key, or of the nearest thing around it that exists."""
    line = None
    for part in key:
        try:
            line = document.lines[part]
            document = document[part]
        except (AttributeError, LookupError, TypeError):
            break
    return line


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


class _Reader:
    def __init__(self, text: str, path: Path) -> None:
        self._events = yaml.parse(text, _Loader)
        self._path = path
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._count = self._aliased = 0
        self.faults: list[Fault] = []

    def document(self) -> Any:
        documents = []
        for event in self._events:
            if isinstance(event, yaml.NodeEvent) and (value := self._value(event, ())) != "":
                documents.append(value)
                if len(documents) > 1:
                    raise self._refusal(event, "holds a second document. Keep one model in each file.")
        return documents[0] if documents else None

    def _refusal(self, event: Any, message: str) -> InputError:
        return file_error(self._path, message, _line(event))

    def _value(self, event: Any, key: Key) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._refusal(
                    event,
                    f"the alias *{event.anchor} has no finished anchor before it. If it is a name, put it in quotes.",
                )
            value, size = self._anchors[event.anchor]
            self._count = self._count + size
            self._aliased = self._aliased + size
            if self._aliased > MOST_ALIASED:
                raise self._refusal(
                    event, f"aliases expand to more than the limit of {MOST_ALIASED:,} values. Use a products table."
                )
            return value
        if event.tag not in (None, "!") and not re.fullmatch(
            r"tag:yaml.org,2002:(str|int|float|bool|map|seq)", event.tag
        ):
            raise self._refusal(event, f"the tag {event.tag} is not allowed. Remove it, or put the text in quotes.")
        before = self._count
        self._count = self._count + 1
        if isinstance(event, yaml.ScalarEvent):
            is_null = not event.style and event.value in ("null", "~") and key[-1:] != ("name",)
            value = None if is_null else event.value
        elif len(key) >= MOST_NESTING:
            raise self._refusal(
                event, f"nesting is deeper than the limit of {MOST_NESTING} levels. Check the brackets."
            )
        else:
            value = self._group(key) if isinstance(event, yaml.MappingStartEvent) else self._listing(key)
        if event.anchor:
            self._anchors[event.anchor] = value, self._count - before
        return value

    def _listing(self, key: Key) -> Listing:
        listing = Listing()
        listing.lines = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            listing.lines.append(_line(event))
            listing.append(self._value(event, (*key, len(listing))))
        return listing

    def _group(self, key: Key) -> Group:
        group = Group()
        merged = []
        group.lines = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self._refusal(event, "a key must be a plain word. Put text with brackets in quotes.")
            name = event.value
            line = _line(event)
            value = self._value(next(self._events), (*key, name))
            if name in group:
                message = f"'{name}' is given twice, first on line {group.lines[name]}. Keep one."
                self.faults.append(Fault(message, (*key, name), str(self._path), line))
            elif name == "<<" and all(
                isinstance(part, Group) for part in (value if isinstance(value, list) else [value])
            ):
                merged += value if isinstance(value, list) else [value]
            else:
                group.lines[name] = line
                group[name] = value
        for other in merged:
            for name in [name for name in other if name not in group]:
                group.lines[name] = other.lines[name]
                group[name] = other[name]
        return group


def _as_yaml(text: str) -> str:
    """JSON with the things that YAML lacks rewritten in place: tabs, and characters escaped in two halves."""
    if not text.lstrip().startswith("{"):
        return text
    halves = r"(?<!\\)\\u[dD][89abAB]\w\w\\u[dD][c-fC-F]\w\w"
    return re.sub(r"(?m)^[ \t]+", " ", re.sub(halves, lambda match: json.loads(f'"{match[0]}"'), text))


def parse(text: str, path: Path) -> tuple[Any, list[Fault]]:
    """The document, and its repeated keys."""
    reader = _Reader(_as_yaml(text), path)
    try:
        return reader.document(), reader.faults
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else None
        typed = "".join(text.splitlines()[(line or 1) - 1 : line])
        cure = "Replace its no-break space with an ordinary one." if "\xa0" in typed else _SYNTAX_CURE
        opened = f", in what starts on line {error.context_mark.line + 1}" if error.context_mark else ""
        raise file_error(path, f"is not valid YAML: {error.problem}{opened}. {cure}", line) from error
    except (yaml.YAMLError, UnicodeError) as error:
        raise file_error(path, "has characters that YAML does not allow. Save it as plain UTF-8 text.") from error
