"""The commands under `stackwatt data`."""

import time
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import typer

from adapters.errors import InputError
from service.cli.options import AsJson, Config, Sets, settings_from

Text = str | None


def inspect(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="One series, in one or more files.")],
    kind: Annotated[
        Literal[
            "price", "wind", "irradiance", "demand", "generation", "short-price", "long-price", "fcr-price", "frequency"
        ],
        typer.Option(case_sensitive=False, help="What it holds."),
    ],
    timezone: Annotated[
        Text, typer.Option(metavar="ZONE", help="The zone of local times, such as Europe/Amsterdam.")
    ] = None,
    column: Annotated[
        Text, typer.Option(help="The column's name, a unique part of it or its number, or a sum such as 'a + b - c'.")
    ] = None,
    negate: Annotated[bool, typer.Option("--negate", help="Turn the sign of every value.")] = False,
    unit: Annotated[Text, typer.Option(help="Such as EUR/MWh, ct/kWh, km/h, kW or kWh.")] = None,
    date_order: Annotated[Text, typer.Option(metavar="day-first|month-first", help="How to read 01/02/2024.")] = None,
    stamp: Annotated[Text, typer.Option(metavar="start|end", help="Which end of its interval a time is.")] = None,
    decimal: Annotated[Text, typer.Option(metavar="comma|point", help="The decimal mark.")] = None,
    energy: Annotated[
        Text, typer.Option(metavar="per-step|readings", help="Amounts, or a meter's rising readings.")
    ] = None,
    sheet: Annotated[Text, typer.Option(help="The sheet of a workbook, or the file in a zip.")] = None,
    select: Annotated[Text, typer.Option(metavar="LABEL", help="Keep the rows of this zone, station or meter.")] = None,
    overlap: Annotated[
        Text, typer.Option(metavar="first|last", help="Which value to keep where files or rows disagree.")
    ] = None,
    scale: Annotated[float, typer.Option(metavar="FACTOR", help="Multiply demand or generation by this.")] = 1.0,
    year: Annotated[int | None, typer.Option(help="Lay the series on this calendar year.")] = None,
    config: Annotated[
        Path | None, typer.Option("--config", metavar="FILE", help="Take local times as this site's.")
    ] = None,
    sets: Sets = None,
    as_json: AsJson = False,
) -> None:
    """Show how a file is read."""
    from pydantic import ValidationError

    from adapters.files.reader import read_series
    from service.cli.terminal import print_json, print_pairs
    from service.replay.loading.other_year import on_year
    from service.settings.history import FileSettings

    about_times = {"timezone": timezone, "date_order": date_order, "stamp": stamp, "year": year}
    about_rows = {"sheet": sheet, "column": column, "select": select, "overlap": overlap}
    about_values = {"unit": unit, "decimal": decimal, "energy": energy, "negate": negate, "scale": scale}
    try:
        options = FileSettings.model_validate(about_times | about_rows | about_values)
    except ValidationError as error:
        mistake = error.errors()[0]
        raise InputError(
            f"--{str(mistake['loc'][0]).replace('_', '-')}: {mistake['msg'].removeprefix('Value error, ')}"
        ) from None
    settings = settings_from(config, sets) if config or sets else None
    site_zone = settings.site.timezone if settings else None
    bidding_zone = next((feed.zone for feed in settings.prices if hasattr(feed, "zone")), None) if settings else None
    reading = read_series(files, kind, options, default_timezone=site_zone, bidding_zone=bidding_zone)
    if year:
        series, note = on_year(reading.series, kind, year, site_zone or options.timezone or "UTC")
        reading = replace(reading, series=series, notes=(*reading.notes, note))
    summary = reading.summary()
    if as_json:
        print_json(summary)
        return
    gaps, minutes = summary["gaps"], summary["step_minutes"]
    length = f"{minutes:g} minutes" if minutes >= 1 else f"{minutes * 60:g} s"
    print_pairs(
        {
            "Column": summary["column"],
            "Unit": f"{summary['source_unit']}, read as {summary['unit']}",
            "Zone": summary["timezone"],
            "Blocks" if kind == "fcr-price" else "Steps": f"{summary['count']:,} of {length}",
            "Starts": f"from {summary['first_utc']} to {summary['last_utc']}",
            "Values": ", ".join(f"{name} {summary[name]:.6g}" for name in ("mean", "min", "max")),
            "Gaps": len(gaps) or "none",
            **{f"  {gap['from_utc']}": f"{gap['steps']} missing" for gap in gaps[:10]},
        }
    )
    for note in summary["notes"]:
        print(f"Note: {note}")


def fetch(
    year: Annotated[int, typer.Option(min=2015, max=2199, help="The calendar year.")],
    zone: Annotated[Text, typer.Option(help="The bidding zone. By default that of the settings, or NL.")] = None,
    latitude: Annotated[
        float | None, typer.Option(min=-90, max=90, help="By default the site's, or Schiphol's.")
    ] = None,
    longitude: Annotated[float | None, typer.Option(min=-180, max=180)] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Where the files go. By default data/YEAR.")] = None,
    fcr_url: Annotated[Text, typer.Option(metavar="URL", help="Another address for the FCR prices.")] = None,
    config: Config = None,
    sets: Sets = None,
    as_json: AsJson = False,
) -> None:
    """Download a year's day-ahead prices, FCR prices and weather, with no key, and write settings that replay them."""
    from service.cli.terminal import print_json, progress
    from service.replay.loading.download import YearDownload, download

    if (latitude is None) != (longitude is None):
        raise InputError("--latitude and --longitude go together")
    place = None if latitude is None or longitude is None else (latitude, longitude)
    folder = out or Path("data") / str(year)
    wanted = YearDownload.of(settings_from(config, sets), year, zone, place, folder, time.time(), fcr_url)
    with progress("Downloading") as bar:
        result = download(wanted, bar)
    if as_json:
        print_json(result)
        return
    print(*result["credits"], *(f"Note: {note}" for note in result["notes"]), sep="\n")
    for warning in result["warnings"]:
        print(f"Warning: {warning}")
    days = f" --from {result['whole_from']} --to {result['whole_to']}" if result["missing_days"] else ""
    print(f"Wrote {folder}. Next: stackwatt backtest --config {result['settings']}{days}")


COMMANDS = (inspect, fetch)
