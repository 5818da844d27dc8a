"""The commands for a live site."""

import os
import time
from pathlib import Path
from typing import Annotated, Literal, NoReturn

import typer

from adapters.errors import InputError
from service.cli.options import DEFAULT_CONFIG, AsJson, Config, Sets, day_from, settings_from


def demo(
    config: Annotated[
        Path | None, typer.Option("--config", metavar="FILE", help="A site to simulate, in place of the built-in one.")
    ] = None,
    sets: Sets = None,
    speed: Annotated[
        float, typer.Option(min=1, max=600, help="How many times faster than real time its clock runs.")
    ] = 60,
) -> None:
    """The live service on synthetic data, with a simulated battery and a fast clock."""
    import secrets
    from tempfile import TemporaryDirectory

    from service.api.access import Access
    from service.live import serve as service
    from service.live.clock import Clock
    from service.live.demo import demo_settings, run_up
    from service.live.logs import configure_logging
    from service.live.runtime import Runtime

    with TemporaryDirectory(prefix="stackwatt-demo-") as folder:
        settings, clock = demo_settings(config, sets or (), Path(folder), speed), Clock(speed)
        access = Access.from_environment(settings, demo_token=secrets.token_urlsafe())
        listener = service.listen(settings.service)
        configure_logging()
        run_up(settings, time.time())
        clock.restart()
        print(
            f"Stackwatt demo, on synthetic data: {settings.service.url} (Ctrl+C stops it)",
            flush=True,
        )
        service.serve(Runtime(settings, clock.now), listener, access, speed)
    _leave()


def serve(config: Config = None, sets: Sets = None) -> None:
    """Live dispatch, with the operator's page and the API."""
    from service.api.access import Access
    from service.live import serve as service
    from service.live.logs import configure_logging
    from service.live.runtime import Runtime

    settings = settings_from(config, sets, example_will_do=False)
    access = Access.from_environment(settings)
    configure_logging()
    runtime = Runtime(settings, time.time)
    service.serve(runtime, service.listen(settings.service), access)
    _leave()


def _leave() -> NoReturn:
    """All is closed by now. A job that still waits on a silent feed must not keep the process alive."""
    os._exit(0)


def init(
    config: Annotated[Path, typer.Option("--config", metavar="FILE", help="The file to write.")] = DEFAULT_CONFIG,
    sets: Sets = None,
) -> None:
    """Write a commented settings file that works as it is."""
    from service.settings.write import example_with, write_new

    write_new(config, example_with(sets or ()))
    print(f"Wrote {config}. Next: stackwatt check --config {config}")


def check(config: Config = None, sets: Sets = None, as_json: AsJson = False) -> None:
    """Try every connection, read-only, and say what is wrong."""
    from service.cli.terminal import print_json, print_pairs
    from service.live.check import check_site

    findings = check_site(settings_from(config, sets, example_will_do=False), time.time())
    all_ok = all(finding.ok for finding in findings)
    if as_json:
        print_json({"ok": all_ok, "checks": [finding._asdict() for finding in findings]})
    else:
        print_pairs({f"{'ok ' if ok else 'FIX'}  {part}": text for part, ok, text in findings})
    raise typer.Exit(0 if all_ok else 1)


def plan(
    config: Config = None,
    sets: Sets = None,
    day: Annotated[
        str | None, typer.Option("--date", metavar="DATE", help="A local day. By default the rest of today.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show a day's plan, and send nothing."""
    from service.cli.terminal import print_json, print_tables
    from service.live.preview import preview
    from service.reports.plan import plan_answer, plan_table

    result = preview(settings_from(config, sets), day_from("--date", day), time.time())
    if as_json:
        print_json(result)
        return
    print(plan_answer(result), *(f"Warning: {text}" for text in result["warnings"]), sep="\n")
    print_tables([plan_table(result)])


def statement(
    community: Annotated[str, typer.Argument(help="Its name in the settings.")],
    month: Annotated[str, typer.Argument(help="A local month such as 2026-03, or a year.")],
    config: Config = None,
    sets: Sets = None,
    form: Annotated[
        Literal["table", "json", "csv", "html"], typer.Option("--format", case_sensitive=False, help="What to print.")
    ] = "table",
    as_json: AsJson = False,
) -> None:
    """A community's statement, from the live store."""
    from adapters.store.reader import read_store
    from service.cli.terminal import print_json, print_tables
    from service.live import accounts
    from service.reports.files import csv_text
    from service.reports.statement import statement_answer, statement_html, statement_tables

    settings = settings_from(config, sets, example_will_do=False)
    with read_store(settings.service.state_dir) as store:
        result = accounts.statement(store, settings.as_site.grid, community, month, time.time())
    if as_json or form == "json":
        print_json(result)
    elif form == "table":
        print(statement_answer(result), *result["notes"], sep="\n")
        print_tables(statement_tables(result))
    else:
        print(csv_text([result]) if form == "csv" else statement_html(result), end="")


def backup(
    target: Annotated[Path, typer.Argument(help="A new file for the copy.")], config: Config = None, sets: Sets = None
) -> None:
    """Copy the store, safely, while the service runs."""
    from adapters.store.reader import back_up

    if not target.parent.is_dir():
        raise InputError(f"{target.parent} is not a folder")
    back_up(settings_from(config, sets, example_will_do=False).service.state_dir, target)
    print(f"Wrote {target}.")
