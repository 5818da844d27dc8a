"""The commands that replay the past: backtest, compare, size and invest."""

from math import isfinite
from typing import TYPE_CHECKING, Annotated

import typer

from adapters.errors import InputError
from service.cli.options import range_from, settings_from
from service.cli.replay_options import Dask, Jobs, Replay, takes_replay_flags

if TYPE_CHECKING:
    from schedules.site.tariffs import FlatTariff
    from service.reports.report import Report

_RANGE = "START:STOP:STEP"
TickSeconds = Annotated[
    float | None,
    typer.Option(min=1, metavar="S", help="Tick this often. By default once a step, or as live for a flawed plant."),
]


@takes_replay_flags
def backtest(
    replay: Replay,
    influx: Annotated[
        bool, typer.Option("--influx", help="Also write the replay to the InfluxDB of the settings.")
    ] = False,
    run_name: Annotated[str, typer.Option(metavar="NAME", help="The start of its `run` tag there.")] = "backtest",
    tick_seconds: TickSeconds = None,
) -> None:
    """Replay history through the dispatcher. With no files, a synthetic year."""
    from service.cli.terminal import progress
    from service.replay.backtest import PERFECT_PLANT, run_backtest
    from service.replay.flaws import cost_of_flaws, on_ideal_plant, plant_of
    from service.replay.money import ReplayMoney
    from service.replay.results import month_rows, step_columns, summary
    from service.reports.backtest import backtest_report

    settings, history = replay.load()
    plant = plant_of(settings, tick_seconds)
    if influx:
        if settings.influx is None:
            raise InputError("--influx needs an [influx] table in the settings")
        settings.influx.check()
    with progress("Replaying") as bar:
        days = len(history.calendar.days(history.start, history.end))
        bar.expect(days if plant is PERFECT_PLANT else 2 * days)
        run = run_backtest(settings.as_site, history, replay.foresight, bar.advance, plant)
        money = ReplayMoney.of(run)
        result = summary(run, money)
        if plant is not PERFECT_PLANT:
            perfect = run_backtest(on_ideal_plant(settings.as_site), history, replay.foresight, bar.advance)
            result["plant"] = cost_of_flaws(plant, result, summary(perfect, ReplayMoney.of(perfect)))
    if influx and settings.influx:
        from service.telemetry.points import backtest_points

        result["influx_run"] = "-".join(
            [run_name, result["from"], replay.foresight, *["synthetic"] * history.synthetic]
        )
        settings.influx.write_now(backtest_points(run, money, result["influx_run"]))
    report = backtest_report(result, month_rows(history, money))
    if replay.out:
        from adapters.files.writer import write_series
        from service.reports.figures.backtest import backtest_figures
        from service.reports.files import write_report

        with replay.writing():
            write_series(replay.out / "steps.csv", history.start, history.calendar.step_s, step_columns(run))
            write_report(replay.out, report, settings, backtest_figures(run, money))
    _show(report, replay)


@takes_replay_flags
def compare(
    replay: Replay,
    controllers: Annotated[
        list[str] | None, typer.Option(metavar="A,B", help="The controllers to run. By default all.")
    ] = None,
    jobs: Jobs = None,
    dask: Dask = None,
) -> None:
    """Controllers side by side, with wear and the bound."""
    from schedules.community.controllers import CONTROLLERS
    from service.cli.terminal import progress
    from service.reports.compare import compare_report
    from service.settings.community import controller_name
    from service.studies import compare as study
    from service.studies.workers import open_workers

    try:
        names = list(
            dict.fromkeys(controller_name(name) for each in controllers or CONTROLLERS for name in each.split(","))
        )
    except ValueError as error:
        raise InputError(f"--controllers: {error}") from None
    settings, history = replay.load(needs_community=True)
    with progress("Comparing") as bar, open_workers(jobs, dask, bar) as workers:
        comparison = study.compare(settings.as_site, history, replay.foresight, names, workers)
    report = compare_report(comparison.result)
    if replay.out:
        from service.reports.figures.compare import compare_figures
        from service.reports.files import write_report

        days = [day.date for day in history.calendar.days(history.start, history.end)]
        with replay.writing():
            write_report(replay.out, report, settings, compare_figures(comparison, days))
    _show(report, replay)


@takes_replay_flags
def size(
    replay: Replay,
    capacities: Annotated[
        str | None, typer.Option(metavar=_RANGE, help="kWh, both ends included. By default from the demand.")
    ] = None,
    tariffs: Annotated[
        str | None,
        typer.Option(metavar="BUY/SELL,...", help="Also size for these flat tariffs, or `paper` for its eight."),
    ] = None,
    wind_coefficients: Annotated[
        str | None, typer.Option(metavar=_RANGE, help="Co-size the turbine: its generation over demand.")
    ] = None,
    solar_coefficients: Annotated[
        str | None, typer.Option(metavar=_RANGE, help="Co-size the solar array likewise.")
    ] = None,
    connections: Annotated[
        str | None, typer.Option(metavar=_RANGE, help="Find the best import limit, in kW. It needs no community.")
    ] = None,
    both_backings: Annotated[
        bool, typer.Option("--both-backings", help="Size reserved and pooled capacity side by side.")
    ] = False,
    exhaustive: Annotated[
        bool, typer.Option("--exhaustive", help="Run every capacity, even with adaptive or rolling.")
    ] = False,
    jobs: Jobs = None,
    dask: Dask = None,
) -> None:
    """The rent range, and the best capacity, generation and grid connection."""
    from service.cli.terminal import progress
    from service.reports.size import size_report
    from service.studies import sizing
    from service.studies.workers import open_workers

    question = sizing.Question(
        range_from("--capacities", capacities),
        sizing.PAPER_TARIFFS if (tariffs or "").lower() == "paper" else _flat_tariffs(tariffs),
        range_from("--wind-coefficients", wind_coefficients),
        range_from("--solar-coefficients", solar_coefficients),
        exhaustive,
        range_from("--connections", connections),
        both_backings,
    )
    settings, history = replay.load(needs_community=not connections)
    with progress("Sizing") as bar, open_workers(jobs, dask, bar) as workers:
        report = size_report(sizing.size(settings, history, replay.foresight, question, workers))
    if replay.out:
        from service.reports.figures.size import size_figures
        from service.reports.files import write_report

        with replay.writing():
            write_report(replay.out, report, settings, size_figures(report.result))
    _show(report, replay)


@takes_replay_flags
def invest(
    replay: Replay,
    sizes: Annotated[str | None, typer.Option(metavar="KWH/KW,...", help="Compare these batteries.")] = None,
    connections: Annotated[
        str | None, typer.Option(metavar=_RANGE, help="Try each behind these import limits, in kW.")
    ] = None,
    tick_seconds: TickSeconds = None,
    jobs: Jobs = None,
    dask: Dask = None,
) -> None:
    """Does the battery pay? Its payback, NPV and IRR, and the best size."""
    from service.cli.terminal import progress
    from service.replay.flaws import plant_of
    from service.reports.invest import invest_report
    from service.studies import invest as study
    from service.studies.workers import open_workers

    batteries, connections_kw = _sizes(sizes), range_from("--connections", connections)
    if settings_from(replay.config, replay.sets).investment is None:
        raise InputError(
            "invest needs an [investment] table with a capex, as in --set investment.capex_eur_per_kwh=140"
        )
    settings, history = replay.load()
    plant = plant_of(settings, tick_seconds)
    with progress("Replaying") as bar, open_workers(jobs, dask, bar) as workers:
        report = invest_report(
            study.invest(settings, history, replay.foresight, plant, batteries, connections_kw, workers)
        )
    if replay.out:
        from service.reports.figures.invest import invest_figures
        from service.reports.files import write_report

        with replay.writing():
            write_report(replay.out, report, settings, invest_figures(report.result))
    _show(report, replay)


def _sizes(text: str | None) -> list[tuple[float, float]]:
    try:
        sizes = [(float(kwh), float(kw)) for kwh, kw in (pair.split("/") for pair in text.split(","))] if text else []
        if all(0 < each <= 1e8 for size in sizes for each in size):
            return list(dict.fromkeys(sizes))
    except ValueError:
        pass
    raise InputError(f"--sizes {text}: expected kWh/kW pairs above 0, such as 2000/1000,4000/1000")


def _flat_tariffs(text: str | None) -> list["FlatTariff"]:
    from schedules.site.tariffs import FlatTariff

    try:
        tariffs = [FlatTariff(*map(float, pair.split("/"))) for pair in text.split(",")] if text else []
        if all(0 <= each.buy_eur_per_kwh <= 5 and isfinite(each.sell_eur_per_kwh) for each in tariffs):
            return tariffs
    except (TypeError, ValueError):
        pass
    raise InputError(f"--tariffs {text}: expected buy/sell pairs in EUR per kWh, such as 0.4/0.1,0.3/0, or `paper`")


def _show(report: "Report", replay: Replay) -> None:
    from service.cli.terminal import print_json, print_report

    if replay.as_json:
        print_json(report.result)
        return
    print_report(report)
    if replay.out:
        print(f"\nWrote {replay.out / 'report.html'} and its tables.")


COMMANDS = (backtest, compare, size, invest)
