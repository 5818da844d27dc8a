"""The commands that read and mend a site's books."""

import sys
import time
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from adapters.errors import InputError
from service.cli.options import AsJson, Config, Sets, settings_from

if TYPE_CHECKING:
    from schedules.time.calendar import Calendar
    from schedules.time.series import Series
    from service.json_values import Json
    from service.settings.model import Settings

Community = Annotated[str, typer.Argument(help="Its name in the settings.")]
Account = Annotated[str, typer.Argument(help="Its name in the settings, or market for the operator.")]
Amount = Annotated[float, typer.Argument(help="The sum in EUR, such as 12.50.")]
Reason = Annotated[str, typer.Option("--reason", metavar="TEXT", help="Why. The statement shows it.")]
From = Annotated[str, typer.Option("--from", metavar="TIME", help="A local day or time, such as 2026-03-05T14:00.")]
To = Annotated[str, typer.Option("--to", metavar="TIME", help="The time at which it ends, or its last day.")]


def statement(
    community: Account,
    month: Annotated[str, typer.Argument(help="A local month such as 2026-03, or a year.")],
    config: Config = None,
    sets: Sets = None,
    form: Annotated[
        Literal["table", "json", "csv", "html"], typer.Option("--format", case_sensitive=False, help="What to print.")
    ] = "table",
    as_json: AsJson = False,
) -> None:
    """A community's statement, or the operator's, from the live store."""
    from service.billing.closing import current_statement
    from service.cli.terminal import print_json, print_tables
    from service.reports.statement import statement_answer, statement_csv, statement_html, statement_tables

    result = current_statement(settings_from(config, sets, example_will_do=False), community, month, time.time())
    if as_json or form == "json":
        print_json(result)
    elif form == "table":
        print(statement_answer(result), *result["notes"], sep="\n")
        print_tables(statement_tables(result))
    else:
        print(statement_csv(result) if form == "csv" else statement_html(result), end="")


def backup(
    target: Annotated[Path, typer.Argument(help="A new file for the copy.")], config: Config = None, sets: Sets = None
) -> None:
    """Copy the store, safely, while the service runs."""
    from adapters.store.reader import back_up

    if not target.parent.is_dir():
        raise InputError(f"{target.parent} is not a folder")
    back_up(settings_from(config, sets, example_will_do=False).service.state_dir, target)
    print(f"Wrote {target}.")


def void(
    community: Community,
    start: From,
    end: To,
    reason: Reason,
    config: Config = None,
    sets: Sets = None,
    as_json: AsJson = False,
) -> None:
    """Take a stretch of a meter's readings out of the bills."""
    _amend(settings_from(config, sets, example_will_do=False), "void", community, start, end, reason, as_json)


def replace(
    community: Community,
    start: From,
    end: To,
    reason: Reason,
    demand: Annotated[Path | None, typer.Option(metavar="FILE", help="The true demand.")] = None,
    generation: Annotated[Path | None, typer.Option(metavar="FILE", help="The true generation.")] = None,
    read: Annotated[
        list[str] | None,
        typer.Option(metavar="OPTION=VALUE", help="How to read the files, such as unit=kW. May be repeated."),
    ] = None,
    config: Config = None,
    sets: Sets = None,
    as_json: AsJson = False,
) -> None:
    """Bill a stretch from files, in place of the meter's readings. What is not given stays as it is."""
    settings = settings_from(config, sets, example_will_do=False)
    demand_kw = _read_file(settings, demand, "demand", read or [])
    generation_kw = _read_file(settings, generation, "generation", read or [])
    _amend(settings, "replace", community, start, end, reason, as_json, demand_kw, generation_kw)


def restore(
    community: Community,
    start: From,
    end: To,
    reason: Reason,
    config: Config = None,
    sets: Sets = None,
    as_json: AsJson = False,
) -> None:
    """Go back to what the meter read, in a stretch that was voided or replaced."""
    _amend(settings_from(config, sets, example_will_do=False), "restore", community, start, end, reason, as_json)


def credit(
    community: Account,
    amount: Amount,
    reason: Reason,
    config: Config = None,
    sets: Sets = None,
    as_json: AsJson = False,
) -> None:
    """Give a sum on the open statement."""
    _book(settings_from(config, sets, example_will_do=False), "credit", community, amount, reason, as_json)


def charge(
    community: Account,
    amount: Amount,
    reason: Reason,
    config: Config = None,
    sets: Sets = None,
    as_json: AsJson = False,
) -> None:
    """Ask a sum on the open statement."""
    _book(settings_from(config, sets, example_will_do=False), "charge", community, amount, reason, as_json)


def _book(settings: "Settings", kind: str, community: str, amount_eur: float, reason: str, as_json: bool) -> None:
    from service.billing.corrections import book_sum

    _report(book_sum(settings, kind, community, amount_eur, reason, time.time()), as_json)


def _amend(
    settings: "Settings",
    kind: str,
    community: str,
    start: str,
    end: str,
    reason: str,
    as_json: bool,
    demand_kw: "Series | None" = None,
    generation_kw: "Series | None" = None,
) -> None:
    from service.billing.corrections import amend_readings

    calendar = settings.as_site.calendar
    stretch = (_instant("--from", start, calendar), _instant("--to", end, calendar))
    _report(amend_readings(settings, kind, community, stretch, reason, time.time(), demand_kw, generation_kw), as_json)
    if (demand_kw is None) != (generation_kw is None):
        print("With only one file, any time in which the meter read nothing stays out of the bills.", file=sys.stderr)


def _report(result: "Json", as_json: bool) -> None:
    from service.billing.notes import on_amendment, on_correction
    from service.cli.terminal import print_json

    if as_json:
        print_json(result)
        return
    if result["amendment"]:
        print(on_amendment(result["amendment"]))
    for correction in result["corrections"]:
        print(on_correction(correction))
    for month in result["months_awaiting_prices"]:
        print(f"The correction to {month} waits for day-ahead prices. It is booked when the service has fetched them.")


def _instant(flag: str, text: str, calendar: "Calendar") -> float:
    """A time with no offset is local. A bare day is all of that day, as in a backtest's --from and --to."""
    try:
        given = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(f"{flag} {text}: expected a day or a time, such as 2026-03-05 or 2026-03-05T14:00") from None
    if not 1971 <= given.year < 2200:
        raise InputError(f"{flag} {text}: expected a year from 1971 to 2199")
    if given.tzinfo:
        return given.timestamp()
    if _is_bare_day(text):
        return calendar.day(given.date() + timedelta(days=flag == "--to")).start
    earlier, later = (given.replace(tzinfo=calendar.zone, fold=fold).timestamp() for fold in (0, 1))
    if earlier != later:
        raise InputError(f"{flag} {text}: the clocks change then, so add its offset, such as +01:00")
    return earlier


def _is_bare_day(text: str) -> bool:
    try:
        date.fromisoformat(text)
    except ValueError:
        return False
    return True


def _read_file(
    settings: "Settings", path: Path | None, kind: Literal["demand", "generation"], options: list[str]
) -> "Series | None":
    """An option such as demand.column=load is for one file only."""
    if path is None:
        return None
    from pydantic import ValidationError

    from adapters.files.options import ReadOptions
    from adapters.files.reader import read_series

    other_file = "generation." if kind == "demand" else "demand."
    pairs = [each.removeprefix(f"{kind}.").partition("=") for each in options if not each.startswith(other_file)]
    try:
        read_options = ReadOptions.model_validate({option: value for option, _, value in pairs})
    except ValidationError as error:
        raise InputError(f"--read {' '.join(options)}: {error.errors()[0]['msg']}") from None
    try:
        reading = read_series([path], kind, read_options, default_timezone=settings.site.timezone)
    except InputError as error:
        advice = ". Here, pass an option as --read OPTION=VALUE" if "in the settings)" in str(error) else ""
        raise InputError(f"{error}{advice}") from None
    how = f"column {reading.column}, in {reading.source_unit}, with times in {reading.timezone}"
    print(f"Read the {kind} from {path}: {how}.", *reading.notes, sep="\n", file=sys.stderr)
    return reading.series


COMMANDS = (statement, backup)
CORRECT_COMMANDS = (void, replace, restore, credit, charge)
