"""Read the settings file, and apply --set to it."""

import codecs
import tomllib
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from adapters.errors import InputError
from adapters.section import keys_of_kind
from service.settings.history import as_file_table
from service.settings.mistakes import explain
from service.settings.model import Settings

EXAMPLE_NAME = "the built-in example site"
_LARGEST_BYTES = 10_000_000


def example_text() -> str:
    return (files("service.settings") / "example.toml").read_text(encoding="utf-8")


def load_settings(path: Path | None, overrides: Sequence[str] = ()) -> Settings:
    """Read and check a settings file with its overrides. With no path, it reads the example site."""
    source, text = (str(path), _read(path)) if path else (EXAMPLE_NAME, example_text())
    try:
        table = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{source} is not valid TOML: {error}") from None
    changed = apply_overrides(table, overrides)
    try:
        return Settings.model_validate(_with_plain_kinds(table), context={"folder": path.parent if path else Path()})
    except ValidationError as error:
        raise InputError(explain(error, source, text, table, changed)) from None


def apply_overrides(table: dict[str, Any], overrides: Sequence[str]) -> list[list[str]]:
    """Apply each KEY=VALUE to the settings' tables, and give the keys that were set."""
    changes = [_parse(override) for override in overrides]
    _require_known_communities(table, [keys for keys, _ in changes])
    for keys, value in sorted(changes, key=lambda change: change[0][-1] != "kind"):
        _apply(table, keys, value)
    return [keys for keys, _ in changes]


def _require_known_communities(table: dict[str, Any], changed: list[list[str]]) -> None:
    """Refuse a --set that adds a community with no tariff, since that is most likely a misspelt name."""
    known = table.get("communities")
    given = {
        keys[1] for keys in changed if keys[0] == "communities" and len(keys) > 1 and keys[2:3] in ([], ["tariff"])
    }
    for keys in changed:
        if keys[0] == "communities" and len(keys) > 2 and isinstance(known, dict) and keys[1] not in {*known, *given}:
            raise InputError(
                f"--set {'.'.join(keys)}: there is no such community; the settings have {', '.join(known)}"
            )


def _read(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(data) > _LARGEST_BYTES:
        raise InputError(f"{path} is too large to be a settings file")
    return decoded(data)


def decoded(data: bytes) -> str:
    """The text of a file that a person has saved, in whichever usual encoding, with plain line ends and spaces."""
    try:
        text = data.decode("utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except UnicodeError:
        text = data.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\u00a0", " ")


def _parse(override: str) -> tuple[list[str], Any]:
    key, equals, text = override.partition("=")
    keys = [part.strip().strip("\"'") for part in key.split(".")]
    if not equals or not all(keys):
        raise InputError(f"--set {key}: expected KEY=VALUE, such as battery.capacity_kwh=48000")
    try:
        return keys, tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return keys, text.strip()


def _apply(table: dict[str, Any], keys: list[str], value: Any) -> None:
    for depth, key in enumerate(keys[:-1]):
        if key not in table:
            table[key] = {}
        elif "history" in keys[:depth] and not isinstance(table[key], dict):
            table[key] = as_file_table(table[key])
        inner = table[key]
        if not isinstance(inner, dict):
            raise InputError(f"--set {'.'.join(keys)}: {'.'.join(keys[: depth + 1])} is not a table")
        table = inner
    if keys[-1] == "kind":
        # The file's keys for the old kind would otherwise be errors that no --set can remove.
        new, old = (keys_of_kind(str(kind).lower()) for kind in (value, table.get("kind")))
        for key in (old - new) & set(table):
            del table[key]
    table[keys[-1]] = value


def _with_plain_kinds(value: Any) -> Any:
    """Put each `kind` in lower case, which must happen before it picks a table's model."""
    if isinstance(value, list):
        return [_with_plain_kinds(each) for each in value]
    if not isinstance(value, dict):
        return value
    return {
        key: each.strip().lower() if key == "kind" and isinstance(each, str) else _with_plain_kinds(each)
        for key, each in value.items()
    }
