"""Writes docs/settings.md from the settings model, so that the two cannot drift."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args, get_origin

from pydantic.fields import FieldInfo

from adapters.section import Section
from service.settings.history import FileSettings
from service.settings.model import Settings

_INTRODUCTION = """\
# Settings

<!-- Made by `make generate` from the settings model. -->

One TOML file describes a site; `stackwatt init` writes one. Paths in it are relative to it, and so are paths given
with `--set`. `--set battery.capacity_kwh=48000` overrides a key. Where `--set` changes a table's `kind`, the keys that
only the old kind took are dropped. Secrets never go here: see [operations](operations.md#secrets).

`[prices]` also takes `fallbacks`, a list of further feeds that are tried in order. Each is a table with the same keys,
or only a kind, such as `fallbacks = ["energy-charts", "energyzero"]`. A fallback takes the first feed's `zone` unless
it has its own.
"""
_FILES_HEADING = "A file under `history`"


def reference() -> str:
    """The page docs/settings.md, made from the settings' own descriptions."""
    tables = [table for name, field in Settings.model_fields.items() for table in _tables(name, field)]
    return "\n".join([_INTRODUCTION, *tables, _table(_FILES_HEADING, FileSettings)])


def _sections(annotation: Any) -> Iterator[type[Section]]:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        yield annotation
    for inner in get_args(annotation):
        yield from _sections(inner)


def _is_list(annotation: Any) -> bool:
    """Whether a setting of this type is written as [[name]], once for each item."""
    if get_origin(annotation) in (tuple, list):
        return True
    return any(_is_list(inner) for inner in get_args(annotation) if any(_sections(inner)))


def _tables(path: str, field: FieldInfo) -> Iterator[str]:
    path = "communities.NAME" if path == "communities" else path
    sections = [each for each in _sections(field.annotation) if each is not FileSettings]
    is_list = _is_list(field.annotation) and path != "prices"  # [prices] is one table, which holds its fallbacks
    described: set[type[Section]] = set()
    for section in sections:
        kind = f', `kind = "{section.model_fields["kind"].default}"`' if len(sections) > 1 else ""
        yield _table(f"`[[{path}]]`" if is_list else f"`[{path}]`{kind}", section)
        for name, inner in section.model_fields.items():
            if not described & set(_sections(inner.annotation)):
                described |= set(_sections(inner.annotation))
                yield from _tables(f"{path}.{name}", inner)


def _table(heading: str, section: type[Section]) -> str:
    rows = [
        f"| `{name}` | {_default(field)} | {field.description} |"
        for name, field in section.model_fields.items()
        if name != "kind"
    ]
    table = ["| Key | Default | Meaning |", "| --- | --- | --- |", *rows, ""] if rows else []
    return "\n".join([f"## {heading}", "", " ".join((section.__doc__ or "").split()), "", *table])


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    if field.default_factory or field.default in (None, ()):
        return ""
    return f"`{json.dumps(str(field.default) if isinstance(field.default, Path) else field.default)}`"


if __name__ == "__main__":
    print(reference(), end="")
