"""One change to YAML text, at the place that the parser gives. Every other character stays."""

import re
from typing import Any, NamedTuple

import yaml

from newsvar.base.errors import Key
from newsvar.files.fitted import as_yaml


class _Entry(NamedTuple):
    """A key with its value, or an item of a list. ``opening`` ends after the key, or where an item's value starts."""

    name: str | int
    start: int
    opening: int
    value: Any


def _is_block(node: Any) -> bool:
    return isinstance(node, yaml.CollectionNode) and not node.flow_style


def _entries(node: Any) -> list[_Entry]:
    if isinstance(node, yaml.MappingNode):
        return [_Entry(key.value, key.start_mark.index, key.end_mark.index, value) for key, value in node.value]
    return [_Entry(place, item.start_mark.index, item.start_mark.index, item) for place, item in enumerate(node.value)]


def _end(node: Any) -> int:
    """A block's own end lies after the comments that follow it."""
    return _end(_entries(node)[-1].value) if _is_block(node) else int(node.end_mark.index)


def _line_start(text: str, index: int) -> int:
    return max(text.rfind("\n", 0, index), text.rfind("\r", 0, index)) + 1


def _line_end(text: str, index: int) -> int:
    """Before the line break."""
    return index + len(re.split(r"[\r\n]", text[index:], maxsplit=1)[0])


def _holder(text: str, key: Key) -> Any:
    """The mapping or list in which this key stands, or would."""
    node = yaml.compose(text, yaml.BaseLoader)
    for name in key[:-1]:
        node = {entry.name: entry.value for entry in _entries(node)}[name]
    return node


def _replaced(text: str, entry: _Entry, value: Any) -> str:
    start = entry.value.start_mark.index
    end = _end(entry.value)
    if isinstance(entry.name, str) and (_is_block(entry.value) or start == end):
        return f"{text[: entry.opening]}: {as_yaml(value)}{text[end:]}"
    return text[:start] + as_yaml(value) + text[end:]


def _added(text: str, holder: Any, name: str | int, value: Any, newline: str) -> str:
    written = as_yaml({name: value})[1:-1] if isinstance(name, str) else as_yaml(value)
    entries = _entries(holder)
    if _is_block(holder):
        at = _line_end(text, _end(holder))
        indent = text[_line_start(text, entries[0].start) : entries[0].start]
        return f"{text[:at]}{newline}{indent}{written}{text[at:]}"
    at = _end(entries[-1].value) if entries else holder.start_mark.index + 1
    return f"{text[:at]}{', ' * bool(entries)}{written}{text[at:]}"


def with_value(text: str, key: Key, value: Any, newline: str) -> str:
    """All but the last part of the key must be there. A place past a list's end adds to it."""
    holder = _holder(text, key)
    entry = next((own for own in _entries(holder) if own.name == key[-1]), None)
    return _added(text, holder, key[-1], value, newline) if entry is None else _replaced(text, entry, value)


def without(text: str, key: Key) -> str:
    """The key must be there, and must not be a block list's only item."""
    holder = _holder(text, key)
    entries = {own.name: own for own in _entries(holder)}
    start = entries[key[-1]].start
    end = _end(entries[key[-1]].value)
    if _is_block(holder) and len(entries) == 1:
        return text[:start] + "{}" + text[end:]
    if _is_block(holder):
        below = re.sub(r"\A(\r\n?|\n)", "", text[_line_end(text, end) :])
        return text[: _line_start(text, start)] + below
    if comma := re.match(r"[ \t]*,[ \t]*", text[end:]):
        return text[:start] + text[end + comma.end() :]
    return re.sub(r",[ \t]*\Z", "", text[:start]) + text[end:]
