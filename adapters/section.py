"""The base of every table in the settings file. Each adapter declares its own table beside its code."""

from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin
from urllib.parse import urlsplit

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo, model_validator
from pydantic_core import PydanticCustomError

_SECRET_WORDS = ("token", "password", "secret", "apikey", "api_key")


class Section(BaseModel):
    """Give every field a description: the settings reference is generated from them."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _as_typed(cls, table: Any) -> Any:
        """Name the nearest key for an unknown one, and take a name from a fixed list in any letter case."""
        if not isinstance(table, dict):
            return table
        table = dict(table)
        for key, value in table.items():
            if key not in cls.model_fields:
                if "kind" in cls.model_fields and key in keys_of_kind():
                    raise _mistake(key, f"kind {cls.model_fields['kind'].default!r} does not take this key; remove it")
                raise _mistake(key, f"unknown key; {_advice(key, list(cls.model_fields))}")
            annotation = cls.model_fields[key].annotation
            if isinstance(value, bool) and {float, int} & {annotation, *get_args(annotation)}:
                raise _mistake(key, "expected a number")
            if isinstance(value, str) and get_origin(annotation) is Literal:
                names = {str(name).lower(): name for name in get_args(annotation)}
                table[key] = names.get(value.strip().lower(), value)
        return table


def keys_of_kind(kind: str | None = None) -> set[str]:
    """The keys of every table with this `kind`, or with any."""
    keys: set[str] = set()
    sections = [Section]
    for section in sections:
        sections += section.__subclasses__()
        if "kind" in section.model_fields and kind in (None, section.model_fields["kind"].default):
            keys |= set(section.model_fields)
    return keys


def _mistake(key: str, problem: str) -> PydanticCustomError:
    return PydanticCustomError("key", "{problem}", {"key": key, "problem": problem})


def _advice(key: str, known: list[str]) -> str:
    if any(word in key.lower() for word in _SECRET_WORDS):
        return "secrets come from the environment or from files, never from the settings"
    return f"the nearest known one is {get_close_matches(key.lower(), known, n=1, cutoff=0)[0]}"


def _beside_settings_file(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / path.expanduser()


def _plain_http_url(url: str) -> str:
    parts = urlsplit(url)
    if parts.username or parts.password:
        raise ValueError("a URL may not hold a user name or password: secrets come from the environment")
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise ValueError("expected a URL that starts with http:// or https://")
    return url


SettingsPath = Annotated[Path, AfterValidator(_beside_settings_file)]
HttpUrl = Annotated[str, AfterValidator(_plain_http_url)]
