"""Secrets come from the environment, or from files in STACKWATT_SECRETS_DIR; never from the settings file."""

import os
import re
from pathlib import Path
from typing import Any

from adapters.errors import InputError


def secret_variable(*words: str) -> str:
    """("meter", "token", "east-1") is STACKWATT_METER_TOKEN_EAST_1."""
    return re.sub(r"\W", "_", "_".join(("stackwatt", *words))).upper()


def read_secret(*words: str) -> str | None:
    """The secret of that name, or None where it is unset or empty. The environment wins over a file."""
    from pydantic import create_model
    from pydantic_settings import BaseSettings, SettingsError

    variable = secret_variable(*words)
    folder = os.environ.get("STACKWATT_SECRETS_DIR") or None
    if folder and not Path(folder).is_dir():
        raise InputError(f"STACKWATT_SECRETS_DIR: {folder} is not a folder")
    fields: dict[str, Any] = {variable: (str, "")}
    source = create_model("Secret", __base__=BaseSettings, **fields)
    try:
        secret: str = getattr(source(_secrets_dir=folder, _env_ignore_empty=True), variable).strip()
    except (OSError, SettingsError, UnicodeError):
        raise InputError(f"{variable}: its file in {folder} cannot be read") from None
    if not secret.isprintable():
        raise InputError(f"{variable} holds a line break or a control character")
    return secret or None
