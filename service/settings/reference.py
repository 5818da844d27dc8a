"""Writes docs/settings.md from the settings model, so that the two cannot drift."""

import json
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args, get_origin

from pydantic.fields import FieldInfo

from adapters.files.options import ReadOptions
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

Each file under a `history` is a path, a list of paths, or a table with `path` and [options](files.md#options).
`registers` is a [register map](devices.md#modbus).
"""


def reference() -> str:
    """The page docs/settings.md, made from the settings' own descriptions."""
    shown: dict[str, str] = {}
    tables = [table for name, field in Settings.model_fields.items() for table in _tables(name, field)]
    return "\n".join([_INTRODUCTION, *(_table(heading, section, shown) for heading, section in tables)])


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


def _tables(path: str, field: FieldInfo) -> Iterator[tuple[str, type[Section]]]:
    """The heading and the model of each table at or under a key. Files and register maps have pages of their own."""
    path = "communities.NAME" if path == "communities" else path
    sections = [each for each in _sections(field.annotation) if each is not FileSettings]
    is_list = _is_list(field.annotation) and path != "prices"  # [prices] is one table, which holds its fallbacks
    described: set[type[Section]] = set()
    for section in sections:
        kind = f', `kind = "{section.model_fields["kind"].default}"`' if len(sections) > 1 else ""
        yield (f"`[[{path}]]`" if is_list else f"`[{path}]`{kind}"), section
        for name, inner in section.model_fields.items():
            if name != "registers" and not described & set(_sections(inner.annotation)):
                described |= set(_sections(inner.annotation))
                yield from _tables(f"{path}.{name}", inner)


def _table(heading: str, section: type[Section], shown: dict[str, str]) -> str:
    """One table's section of the page. A row that `shown` has under an earlier heading is only named."""
    text, fields = [" ".join((section.__doc__ or "").split())], dict(section.model_fields)
    if issubclass(section, ReadOptions):
        text.append("It takes a file's [options](files.md#options).")
        fields = {name: field for name, field in fields.items() if name not in ReadOptions.model_fields}
    rows, repeated = [], defaultdict(list)
    for name, field in fields.items():
        if name == "kind":
            continue
        row = f"| `{name}` | {_default(field)} | {field.description} |"
        if shown.setdefault(row, heading) == heading:
            rows.append(row)
        else:
            repeated[shown[row]].append(f"`{name}`")
    table = ["| Key | Default | Meaning |", "| --- | --- | --- |", *rows, ""] if rows else []
    as_before = [f"As under {earlier}: {', '.join(names)}.\n" for earlier, names in repeated.items()]
    return "\n".join([f"## {heading}", "", " ".join(text), "", *table, *as_before])


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    if field.default_factory or field.default in (None, ()):
        return ""
    return f"`{json.dumps(str(field.default) if isinstance(field.default, Path) else field.default)}`"


if __name__ == "__main__":
    print(reference(), end="")
