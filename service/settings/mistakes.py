"""Say which key of the settings is wrong, on which line, and why."""

import re
from collections.abc import Sequence
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from service.settings.history import CommunityHistorySettings, SiteHistorySettings


def explain(
    error: ValidationError, source: str, text: str, table: dict[str, Any], overridden: Sequence[list[str]]
) -> str:
    """Name the first mistake in the settings, with its line or --set. The others often follow from it."""
    mistake = error.errors()[0]
    keys = _keys(mistake, table)
    if any(keys and keys[: len(each)] == each[: len(keys)] and len(keys) >= len(each) for each in overridden):
        source = "--set"
    elif line := _line_of(keys, text):
        source = f"{source}, line {line}"
    problem = _in_the_wrong_history(keys, table) or _problem(mistake)
    return f"{source}: {'.'.join(keys) + ': ' if keys else ''}{problem}"


def _in_the_wrong_history(keys: list[str], table: dict[str, Any]) -> str | None:
    """Advice for a key of a community's `history` that was put in the site's, or the other way round."""
    if len(keys) == 2 and keys[0] == "history" and keys[1] in CommunityHistorySettings.model_fields:
        names = table.get("communities")
        name = next(iter(names)) if isinstance(names, dict) and len(names) == 1 else "NAME"
        return f"this key belongs to a community: write communities.{name}.history.{keys[1]}"
    if len(keys) == 4 and keys[::2] == ["communities", "history"] and keys[3] in SiteHistorySettings.model_fields:
        return f"this key belongs to the site: write history.{keys[3]}"
    return None


def _keys(mistake: ErrorDetails, table: dict[str, Any]) -> list[str]:
    """The path as the user wrote it, without the kinds and places that pydantic adds."""
    path = list(mistake["loc"])
    if path[:1] == ["prices"] and len(path) > 1 and isinstance(feed := path[1], int):
        path[1:2] = ["fallbacks", feed - 1] if feed else []
    keys: list[str] = []
    value: Any = table
    for place, part in enumerate(path):
        if (isinstance(value, dict) and part in value) or (isinstance(value, list) and part in range(len(value))):
            keys.append(str(part + 1 if isinstance(part, int) else part))
            value = value[part]  # type: ignore[index]
        elif mistake["type"] == "missing" and place == len(path) - 1:
            keys.append(str(part))
    if mistake["type"] == "key":
        keys.append(mistake["ctx"]["key"])
    return [*keys, "kind"] if mistake["type"].startswith("union_tag") else keys


def _problem(mistake: ErrorDetails) -> str:
    if mistake["type"] in ("missing", "union_tag_not_found"):
        return "this key is missing"
    if mistake["type"] == "union_tag_invalid":
        return f"{mistake['ctx']['tag']!r} is not one of {mistake['ctx']['expected_tags']}"
    if mistake["type"] in ("model_type", "model_attributes_type", "dict_type"):
        return "expected a table"
    problem = mistake["msg"].removeprefix("Value error, ").replace("Input should be", "expected")
    # Text is not repeated: it may be a URL that holds a secret.
    return f"{problem} (it is {mistake['input']})" if isinstance(mistake["input"], int | float) else problem


def _line_of(keys: list[str], text: str) -> int | None:
    """The line that sets the key, or else the one that comes closest to it."""
    best_line, best_depth = None, 0
    heading: list[str] = []
    repeats: dict[str, int] = {}
    for number, line in enumerate(text.split("\n"), start=1):
        if match := re.match(r"\s*(\[\[?)([^\]]+)\]", line):
            path = heading = _split(match[2])
            if match[1] == "[[":
                repeats[match[2]] = repeats.get(match[2], 0) + 1
                heading.append(str(repeats[match[2]]))
        elif match := re.match(r"\s*([^#=]+)=", line):
            path = heading + _split(match[1])
        else:
            continue
        if keys[: len(path)] == path and len(path) > best_depth:
            best_line, best_depth = number, len(path)
    return best_line


def _split(dotted: str) -> list[str]:
    return [part.strip().strip("\"'") for part in dotted.split(".")]
