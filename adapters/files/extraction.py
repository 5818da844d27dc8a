"""Extract the values of one kind from one table: choose the columns, convert the unit, and place the rows in UTC."""

from dataclasses import dataclass, replace

import numpy as np

from adapters.files.options import Kind, ReadOptions, ask_for
from adapters.files.reading import NoValuesError
from adapters.files.samples import RowError, Samples, in_order
from adapters.files.tables.regelleistung import country_column
from adapters.files.tables.table import Table
from adapters.files.times.fcr_blocks import one_row_per_block
from adapters.files.times.local_time import in_utc
from adapters.files.times.steps import choose_stamp, rounded_to_step, with_durations, with_hourly_prices_held
from adapters.files.times.zone_choice import choose_zone
from adapters.files.values.channels import Channel, channels_in
from adapters.files.values.frequency import as_full_frequency, averaged_to_even_steps
from adapters.files.values.labels import advice_on_labels
from adapters.files.values.meters import are_readings, as_means, checked_against_readings, is_net, net_of
from adapters.files.values.numbers import read_numbers
from adapters.files.values.plausibility import check_decimals_kept, without_sentinels
from adapters.files.values.unit_choice import choose_unit
from adapters.files.values.units import EUR_PER_MW_HOUR, Unit
from adapters.files.values.wind import wind_height_m
from schedules.time.series import HOUR_S


@dataclass(frozen=True)
class Extract:
    """The values from one table: means over intervals or, if `are_readings`, a meter's readings in kWh."""

    samples: Samples
    are_readings: bool
    is_net: bool
    column: str
    unit: str
    zone: str
    height_m: float | None
    notes: list[str]


def extract(
    table: Table, kind: Kind, options: ReadOptions, default_timezone: str | None, bidding_zone: str | None
) -> Extract:
    """Take the values of a kind from a table. Raises NoSuchColumnError if it has none."""
    if kind == "fcr-price":
        options = options.model_copy(update={"column": country_column(table, options.column, bidding_zone)})
    channels = channels_in(table, kind, options)
    try:
        return _from_channels(table, channels, kind, options, default_timezone)
    except RowError as error:
        for channel in channels:
            if advice := advice_on_labels(channel.table, channel.labels, error.lines, options.select):
                raise type(error)(f"{error}; {advice}") from None
        raise


def _from_channels(
    table: Table, channels: list[Channel], kind: Kind, options: ReadOptions, default_timezone: str | None
) -> Extract:
    first, formula = channels[0], _formula(channels)
    numbers = [read_numbers(each.table, each.column, options.decimal) for each in channels]
    numbers = [without_sentinels(each.table, own, kind, options) for each, own in zip(channels, numbers, strict=True)]
    if all(np.isnan(values).all() for values in numbers):
        raise NoValuesError(f"{table.source}: holds no {kind}: there are no values in {formula!r}")
    units = [choose_unit(each, values, kind, options.unit) for each, values in zip(channels, numbers, strict=True)]
    unit, shown_stamp = units[0][0], None
    if any(other.quantity != unit.quantity for other, _ in units):
        raise table.error(f"{formula!r} mixes power and energy; choose one with {ask_for('column')}")
    if len(channels) > 1 and unit.name == "kWh" and not options.unit:
        check_decimals_kept(first.table, numbers[0])
    for position, channel in enumerate(channels if unit.quantity == "energy" else ()):
        numbers[position], shown = checked_against_readings(channel, numbers[position], options.decimal)
        shown_stamp = shown_stamp or shown
    zone = choose_zone(first.table, first.times, ~np.isnan(numbers[0]), options.timezone, default_timezone)
    stamp, reason = choose_stamp(table, first.times, first.column, kind, options.stamp, shown_stamp)
    parts = []
    for channel, values, (_, factor) in zip(channels, numbers, units, strict=True):
        samples = in_utc(channel.table, channel.times, values * factor, zone, stamp == "end")
        if kind == "frequency":
            samples = averaged_to_even_steps(as_full_frequency(samples, channel.column, table.notes), table.notes)
        samples = in_order(samples, table.notes, options.overlap)
        parts.append(in_order(rounded_to_step(samples, table.notes), table.notes, options.overlap))
    readings = unit.quantity == "energy" and are_readings(parts, first.column.meaning, options.energy)
    if first.is_component:
        samples = replace(parts[0], values=np.hypot(parts[0].values, parts[1].values))
    else:
        samples = net_of(parts, channels, readings, table.notes)
    if len(channels) > 1:
        table.note(f"The series is {formula}.")
    if not readings:
        table.notes.extend([reason] if reason else [])
        if kind == "fcr-price":
            samples = _block_prices(table, samples, stamp == "end", unit, bool(options.unit))
        else:
            samples = _means(table, with_durations(samples, stamp == "end", table.notes), unit, kind)
    height_m = wind_height_m(first.column, first.is_component) if kind == "wind" else None
    net = kind == "demand" and is_net(parts, channels)
    return Extract(samples, readings, net, formula, unit.name, zone.name, height_m, table.notes)


def _formula(channels: list[Channel]) -> str:
    if channels[0].is_component:
        return f"the speed of the components {channels[0].name} and {channels[1].name}"
    return " ".join(f"{'+' if each.sign > 0 else '-'} {each.name}" for each in channels).removeprefix("+ ")


def _block_prices(table: Table, samples: Samples, are_ends: bool, unit: Unit, is_unit_given: bool) -> Samples:
    blocks = one_row_per_block(samples, are_ends, is_unit_given or unit == EUR_PER_MW_HOUR)
    if unit != EUR_PER_MW_HOUR:
        return blocks
    table.note("Each price is per hour, and is multiplied by the hours of its block.")
    return replace(blocks, values=blocks.values * blocks.durations_s / HOUR_S)


def _means(table: Table, samples: Samples, unit: Unit, kind: Kind) -> Samples:
    if unit.is_amount:
        table.note(f"Each value is the {unit.name} in its step, and becomes the mean over that step.")
        return as_means(samples)
    return with_hourly_prices_held(samples, table.notes) if kind == "price" else samples
