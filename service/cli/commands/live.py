"""The commands for a live site."""

import os
import time
from pathlib import Path
from typing import Annotated, NoReturn

import typer

from service.cli.options import DEFAULT_CONFIG, AsJson, Config, Sets, day_from, notifier_for, settings_from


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
    from service.cli import serve as service
    from service.cli.demo import demo_settings, run_up
    from service.cli.demo_clock import DemoClock
    from service.cli.logs import configure_logging
    from service.live.runtime import Runtime

    with TemporaryDirectory(prefix="stackwatt-demo-") as folder:
        settings, clock = demo_settings(config, sets or (), Path(folder), speed), DemoClock(speed)
        access = Access.from_environment(settings, demo_token=secrets.token_urlsafe())
        listener = service.listen(settings.service)
        configure_logging(only_errors=True)
        run_up(settings, time.time())
        clock.restart()
        print(
            f"Stackwatt demo, on synthetic data: {settings.service.url} (Ctrl+C stops it)",
            flush=True,
        )
        exit_code = service.serve(Runtime(settings, clock.now), listener, access, speed)
    _leave(exit_code)


def serve(config: Config = None, sets: Sets = None) -> None:
    """Live dispatch, with the operator's page and the API."""
    from service.api.access import Access
    from service.cli import serve as service
    from service.cli.logs import configure_logging
    from service.live.runtime import Runtime

    settings = settings_from(config, sets, example_will_do=False)
    access = Access.from_environment(settings)
    configure_logging()
    notifier = notifier_for(settings, config)
    runtime = Runtime(settings, time.time)
    _leave(service.serve(runtime, service.listen(settings.service), access, notifier=notifier))


def _leave(exit_code: int) -> NoReturn:
    """End the process at once, so that a job that still waits on a silent feed cannot keep it alive."""
    os._exit(exit_code)


def init(
    config: Annotated[Path, typer.Option("--config", metavar="FILE", help="The file to write.")] = DEFAULT_CONFIG,
    sets: Sets = None,
) -> None:
    """Write a commented settings file that works as it is."""
    from service.settings.write import example_with, write_new

    write_new(config, example_with(sets or ()))
    print(f"Wrote {config}. Next: stackwatt check --config {config}")
    for community in settings_from(config, None).as_site.communities:
        print(f"{community.name} has these generators, which you can change there: {community.generators.description}.")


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


COMMANDS = (demo, init, serve, plan)
