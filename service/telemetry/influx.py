"""Feeds InfluxDB from the live service. Without an [influx] table it does nothing."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from adapters.errors import StoreError
from adapters.influx import Point
from adapters.store.reader import read_store
from adapters.store.records import PRICES, Batch
from schedules.site.battery import MARKET
from schedules.time.series import HOUR_S, Floats, Instant
from service.billing.figures import figures_between
from service.billing.tenancies import priced_books, terms_of
from service.settings.model import Settings
from service.telemetry.points import batch_points, money_columns, operator_point, peak_point, series_points

_TICKS_BETWEEN_MONEY = 6


class InfluxCounts(NamedTuple):
    """How many points wait for InfluxDB, were dropped beyond the backlog's limit, and were refused."""

    backlog: int
    dropped: int
    refused: int


class InfluxFeed:
    """Turns what the service records, and the money that follows from it, into points for InfluxDB."""

    def __init__(self, settings: Settings, is_synthetic: bool, now: Instant) -> None:
        self.writer = settings.influx.open(settings.service.state_dir) if settings.influx else None
        self._settings, self._run = settings, "live-synthetic" if is_synthetic else "live"
        self._money_since, self._money_sent_at = now, -np.inf
        self._refused, self._refused_at = 0, -np.inf
        self._repriced: list[int] = []

    @property
    def counts(self) -> InfluxCounts | None:
        writer = self.writer
        return InfluxCounts(writer.backlog, writer.dropped, writer.refused) if writer else None

    def observe(self, batch: Batch) -> None:
        if self.writer:
            self.writer.add(batch_points(batch, self._run))
            self._repriced += [each.series.start for each in batch.arrivals if each.subject == PRICES]

    def add_peak(self, now: Instant, peak_kw: float, cap_kw: float) -> None:
        if self.writer:
            self.writer.add([peak_point(self._run, self._settings.as_site.calendar.step_start(now), peak_kw, cap_kw)])

    def send(self, now: Instant) -> str | None:
        """Send the points that wait, and give a warning if there is cause for one."""
        if self.writer is None:
            return None
        if abs(now - self._money_sent_at) >= _TICKS_BETWEEN_MONEY * self._settings.service.tick_seconds:
            self._add_money(now)
        self.writer.flush()
        if self.writer.fault:
            return f"InfluxDB takes no points, so they wait: {self.writer.fault}"
        if self.writer.refused != self._refused:
            self._refused, self._refused_at = self.writer.refused, now
        return f"InfluxDB refuses some points: {self.writer.last_refusal}" if now - self._refused_at < HOUR_S else None

    def add_latest_money(self, now: Instant) -> None:
        """Add the money of the last steps only, which is quick enough for a shutdown."""
        self._repriced.clear()
        self._add_money(now)

    def _add_money(self, now: Instant) -> None:
        """Add the money of the steps that changed: the latest, and those of a day whose prices came late."""
        if self.writer is None:
            return
        repriced = self._repriced[:]
        with suppress(StoreError):  # the next round covers the same steps
            self.writer.add(list(self._money(min(self._money_since, now, *repriced), now)))
            self._money_since, self._money_sent_at = now - self._settings.gateway.setpoint_ttl_seconds, now
            del self._repriced[: len(repriced)]

    def _money(self, since: Instant, now: Instant) -> Iterator[Point]:
        site = self._settings.as_site
        midnight, first, end = (
            site.calendar.day_at(since).start,
            site.calendar.step_start(since),
            site.calendar.step_start(now) + site.calendar.step_s,
        )
        with read_store(self._settings.service.state_dir, self._settings.gateway.dry_run) as store:
            month_start, month_end = site.calendar.month_at(now)
            operator = figures_between(store, site.calendar, month_start, month_end, now)[MARKET]
            yield operator_point(self._run, site.calendar.step_start(now), operator)
            for name in (MARKET, *site.partitions):
                sums: dict[str, Floats | float] = defaultdict(float)
                for tenancy, books, prices in priced_books(store, name, midnight, end):
                    if books.step_s <= site.calendar.step_s:
                        terms, until = None if name == MARKET else terms_of(tenancy), tenancy.until or now
                        for key, eur in money_columns(
                            terms, site.calendar, books, prices, tenancy.since, until
                        ).items():
                            own_eur = eur[(first - midnight) // books.step_s :]
                            sums[key] = sums[key] + own_eur.reshape(-1, site.calendar.step_s // books.step_s).sum(
                                axis=1
                            )
                yield from series_points(
                    "money",
                    self._run,
                    name,
                    first,
                    site.calendar.step_s,
                    {key: np.asarray(eur) for key, eur in sums.items()},
                )

    def close(self) -> None:
        if self.writer:
            self.writer.close()
