"""Secrets come from the environment, or from files in STACKWATT_SECRETS_DIR; never from the settings file."""

import os
import re
from pathlib import Path

from adapters.errors import InputError


def secret_variable(*words: str) -> str:
    """("meter", "token", "east-1") is STACKWATT_METER_TOKEN_EAST_1."""
    return re.sub(r"\W", "_", "_".join(("stackwatt", *words))).upper()


def read_secret(*words: str) -> str | None:
    """The secret of that name, or None where it is unset or empty. The environment wins over a file.

    Either name may be in any letter case.
    """
    variable, folder = secret_variable(*words), os.environ.get("STACKWATT_SECRETS_DIR")
    if folder and not Path(folder).is_dir():
        raise InputError(f"STACKWATT_SECRETS_DIR: {folder} is not a folder")
    secret = next((value for name, value in os.environ.items() if name.upper() == variable and value), "")
    try:
        for path in Path(folder).iterdir() if folder and not secret else ():
            if path.name.upper() == variable and path.is_file():
                secret = path.read_text(encoding="utf-8")
    except (OSError, UnicodeError):
        raise InputError(f"{variable}: its file in {folder} cannot be read") from None
    secret = secret.strip()
    if not secret.isprintable():
        raise InputError(f"{variable} holds a line break or a control character")
    return secret or None
