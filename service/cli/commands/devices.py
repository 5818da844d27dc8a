"""The commands that try a site's connections and devices."""

import time
from dataclasses import asdict
from typing import Annotated

import typer

from service.cli.options import AsJson, Config, Sets, notifier_for, settings_from


def check(
    config: Config = None,
    sets: Sets = None,
    as_json: AsJson = False,
    notify: Annotated[
        bool, typer.Option("--notify", help="Also send a test message to STACKWATT_NOTIFY_URLS.")
    ] = False,
) -> None:
    """Try every connection, read-only, and say what is wrong."""
    from service.cli.check import check_site
    from service.cli.terminal import print_json

    settings = settings_from(config, sets, example_will_do=False)
    results = check_site(settings, time.time(), lambda: notifier_for(settings, config), notify)
    all_ok = all(result.ok for result in results)
    if as_json:
        print_json({"ok": all_ok, "checks": [result._asdict() for result in results]})
    else:
        width = max(len(result.part) for result in results)
        for part, ok, text, notes in results:
            print(f"{'ok ' if ok else 'FIX'}  {part:<{width}}  {text}")
            for note in notes:
                print(f"{'':<{width + 7}}Note: {note}")
    raise typer.Exit(0 if all_ok else 1)


def commission(
    config: Config = None,
    sets: Sets = None,
    power_kw: Annotated[
        float | None, typer.Option(metavar="KW", help="The power to try. By default 5% of battery.power_kw.")
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask for a confirmation.")] = False,
    as_json: AsJson = False,
) -> None:
    """Drive a small power each way, and report how the battery follows and whether a setpoint expires."""
    from service.cli.commission import print_findings, run_trial
    from service.cli.terminal import print_json

    findings = run_trial(settings_from(config, sets, example_will_do=False), power_kw, yes)
    if as_json:
        print_json({"ok": not findings.problems, **asdict(findings)})
    else:
        print_findings(findings)
    raise typer.Exit(1 if findings.problems else 0)


COMMANDS = (check, commission)
