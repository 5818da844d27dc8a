"""The flags that commands share, and how their text is read."""

from collections.abc import Sequence
from datetime import date
from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from adapters.errors import InputError

if TYPE_CHECKING:
    from adapters.notify import Notifier
    from service.settings.model import Settings

DEFAULT_CONFIG = Path("site.toml")
_MOST_IN_RANGE = 2000

Config = Annotated[
    Path | None, typer.Option("--config", metavar="FILE", help="The settings. By default site.toml, if it is here.")
]
Sets = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a setting. May be repeated.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print only JSON.")]


def settings_from(config: Path | None, overrides: Sequence[str] | None, example_will_do: bool = True) -> "Settings":
    """Load the named file, or else site.toml, or else the example where that will do; then apply the overrides."""
    from service.settings.load import load_settings

    if config is None and DEFAULT_CONFIG.is_file():
        config = DEFAULT_CONFIG
    if config is None and not example_will_do:
        raise InputError(f"there is no {DEFAULT_CONFIG} here: pass --config FILE, or write one with `stackwatt init`")
    return load_settings(config, overrides or ())


def day_from(flag: str, text: str | None) -> date | None:
    try:
        day = None if text is None else date.fromisoformat(text)
    except ValueError:
        raise InputError(f"{flag} {text}: expected a date such as 2023-06-30") from None
    if day and not 1971 <= day.year < 2200:
        raise InputError(f"{flag} {text}: expected a year from 1971 to 2199")
    return day


def range_from(flag: str, text: str | None) -> list[float]:
    """START:STOP:STEP with both ends included, or values with commas between them."""
    if text is None:
        return []
    mistake = InputError(f"{flag} {text}: expected START:STOP:STEP, rising from 0 or more, such as 0:2000:40")
    try:
        numbers = [float(part) for part in text.split(":" if ":" in text else ",")]
    except ValueError:
        raise mistake from None
    if not all(isfinite(each) and each >= 0 for each in numbers):
        raise mistake
    if ":" not in text:
        return sorted(set(numbers))
    if len(numbers) != 3 or numbers[2] == 0 or numbers[1] < numbers[0]:
        raise mistake
    start, stop, step = numbers
    if (stop - start) / step > _MOST_IN_RANGE:
        raise InputError(f"{flag} {text}: that is more than {_MOST_IN_RANGE} values")
    return sorted({round(start + i * step, 9) for i in range(int((stop - start) / step + 1e-9) + 1)} | {stop})


def notifier_for(settings: "Settings", config: Path | None) -> "Notifier":
    """The notifier for the addresses in the environment. It calls the site by its name, or by its settings file."""
    from adapters.notify import Notifier

    return Notifier.from_environment(settings.notify, settings.site.name or (config or DEFAULT_CONFIG).stem)
