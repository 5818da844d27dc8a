"""Whatever happens to a site, no final statement changes, and the months add up to the year."""

import random
from contextlib import ExitStack, suppress

import numpy as np
import pytest

from adapters.errors import InputError, StoreError
from adapters.store.reader import read_store
from adapters.store.records import BID, IMBALANCE_LONG, IMBALANCE_SHORT, PRICES, Arrival
from schedules.books.statement import Statement
from schedules.time.series import Series
from service.billing.accounts import accounts_of
from service.billing.closing import current_statement
from service.billing.corrections import amend_readings, book_sum
from service.billing.statements import NoStatementError
from service.live.runtime import Runtime
from service.settings.load import load_settings
from tests.support.books import cents, locked
from tests.support.rig import NEVER_OPENED, Rig
from tests.support.sites import DAY, DYNAMIC, FLAT, HOUR, merged, utc, write_prices, write_site

pytestmark = pytest.mark.slow

MONTH_ENDS = [utc(f"{month}-01T00") for month in ("2025-12", "2026-01", "2026-02")]
PERIODS = {"2025": ["2025-11", "2025-12"], "2026": ["2026-01", "2026-02"]}
FARM = {
    "capacity_kwh": 90,
    "rent_eur_per_kwh_year": 31.7,
    "tariff": DYNAMIC,
    "controller": "greedy",
    "meter": NEVER_OPENED,
}
EVENING = {"start": "22:00", "end": "01:00", "eur_per_kwh": 0.07}
CHANGES = [
    *({"site": {"timezone": zone}} for zone in ("UTC", "Asia/Kolkata", "Atlantic/Azores", "Europe/Amsterdam")),
    *({"site": {"step_minutes": minutes}} for minutes in (30, 60)),
    *({"communities": {"village": {"capacity_kwh": kwh}}} for kwh in (20, 200)),
    {"communities": {"village": {"rent_eur_per_kwh_year": 51.3, "display_name": "St. Anna"}}},
    {"communities": {"village": {"tariff": FLAT}}},
    {"communities": {"village": {"tariff": DYNAMIC | {"vat_percent": 21, "timed_markups": [EVENING]}}}},
    *({"communities": {"village": {"backing": backing}}} for backing in ("pooled", "reserved")),
    *({"communities": {"farm": farm}} for farm in (None, FARM)),
    *({"market": {"trading": trading, "fee_eur_per_mwh": 1}} for trading in ("bid", "published")),
    {"grid": {"tariff": {"fixed_eur_per_year": 11016, "peak_eur_per_kw_month": 4.06, "import_eur_per_kwh": 0.016}}},
]


class History:
    """A site that lives through the hours around three month ends, and is down for the weeks between."""

    def __init__(self, folder, seed):
        self.folder, self.random, self.finals, self.lock = folder, random.Random(seed), {}, ExitStack()
        write_prices(folder, MONTH_ENDS[0] - 2 * DAY, 68)
        communities = {"village": {"controller": "greedy"}, "farm": FARM}
        self.rig = Rig(folder, MONTH_ENDS[0] - 2 * HOUR, 950.0, 600, communities=communities)
        self.rig.meter("farm").load = lambda now: (5.0, 60.0 * (now // HOUR % 2))

    def run(self):
        self.rig.run(self.random.choice([600, 1800, HOUR]))

    def restart(self, at=None, **changes):
        """A stop is clean or a kill. While the store stays locked, books that wait keep the service from starting."""
        self.rig.runtime._hang_up() if self.random.random() < 0.2 else self.rig.runtime.close()
        self.rig.now = at or self.rig.now + self.random.choice([0, 70, 2000])
        self.check()
        try:
            self.rig.start(**changes)
        except StoreError:
            self.lock.close()
            self.rig.start(**changes)

    def change_settings(self):
        self.restart(**self.random.choice(CHANGES), gateway={"dry_run": False})

    def without_effect(self, attempt):
        """Try other settings between two runs."""
        self.lock.close()
        self.rig.runtime.close()
        before, changes = self.contract(), self.rig.changes
        attempt(self.random.choice(CHANGES))
        assert self.contract() == before
        self.rig.changes = changes
        self.rig.start()

    def failed_start(self):
        def attempt(changes):
            settings = load_settings(write_site(self.folder, **merged(self.rig.changes, changes)))
            Runtime(settings, lambda: self.rig.now)._hang_up()

        self.without_effect(attempt)

    def dry_run(self):
        def attempt(changes):
            self.rig.start(**changes, gateway={"dry_run": True})
            self.run()
            self.check()
            self.rig.runtime.close()

        self.without_effect(attempt)

    def lock_store(self):
        self.lock.close()
        self.lock.enter_context(locked(self.folder))
        self.run()

    def unlock_store(self):
        self.lock.close()
        self.run()

    def past_hours(self, count):
        """Some hours around a month end that has been reached."""
        month_end = self.random.choice([each for each in MONTH_ENDS if each - 3 * HOUR < self.rig.now])
        return Series(month_end - 2 * HOUR, HOUR, np.array([self.random.uniform(1, 300) for _ in range(count)]))

    def arrive(self, subject, series):
        self.rig.runtime.wiring.recorder.arrived(Arrival(subject, "elsewhere", self.rig.now, series))
        self.rig.step(0)

    def late_series(self):
        self.arrive(self.random.choice([PRICES, PRICES, IMBALANCE_SHORT, IMBALANCE_LONG, BID]), self.past_hours(4))

    def correct(self):
        settings, now, name = self.rig.settings, self.rig.now, self.random.choice(["village", "farm"])
        kind, given = self.random.choice(["credit", "charge", "void", "replace", "restore"]), self.past_hours(3)
        with suppress(StoreError, InputError):
            if kind in ("credit", "charge"):
                book_sum(settings, kind, name, self.random.randint(1, 9999) / 100, "A test", now)
            else:
                stretch = (given.start + HOUR / 2, given.end - HOUR / 2)
                amend_readings(settings, kind, name, stretch, "A test", now, given if kind == "replace" else None)

    def contract(self):
        with read_store(self.folder / "state") as store:
            rows = [(store.tenancies(name), store.transfers(name)) for name in store.partitions()]
            return rows, store.state("balances")

    def read(self, name, period):
        try:
            statement = current_statement(self.rig.settings, name, period, self.rig.now)
        except NoStatementError:
            statement = None
        if statement and not statement["provisional"]:
            self.finals.setdefault((name, period), statement)
        assert self.finals.get((name, period), statement) == statement
        return statement

    def check(self):
        name, year = self.random.choice(["village", "farm", "market"]), self.random.choice(list(PERIODS))
        self.read(name, self.random.choice([year, *PERIODS[year]]))

    def check_all(self):
        for year, months in PERIODS.items():
            read = {
                name: [self.read(name, period) for period in (year, *months)] for name in ("village", "farm", "market")
            }
            for whole, *parts in read.values():
                for key in [key for key in whole or {} if key.endswith("_eur")]:
                    assert sum(cents(each[key]) for each in parts if each) == cents(whole[key])
            for *renters, operator in zip(*read.values(), strict=True):
                for theirs, ours, sign in (("rent_eur", "rent_eur", 1), ("stored_energy_eur", "transfers_eur", -1)):
                    total = sum(cents(each[theirs]) for each in renters if each)
                    assert total == (sign * cents(operator[ours]) if operator else 0)

    def check_corrections(self):
        """A final month with its corrections is what its books come to now, but for the rounding of each line."""
        with read_store(self.folder / "state") as store:
            accounts = accounts_of(store, self.rig.settings, self.rig.now)
            for name in accounts.communities:
                for month in accounts.months(name):
                    if final := accounts.final(name, month.name):
                        changes = [each.changes for each in store.corrections(name) if each.month == month.name]
                        corrected_eur = final.document["bill_eur"] + sum(each.get("bill_eur", 0) for each in changes)
                        present = Statement.of(accounts.exact(name, month))
                        assert corrected_eur == pytest.approx(present.bill_eur, abs=0.021)


@pytest.mark.parametrize("seed", range(2))
def test_no_final_statement_ever_changes_and_the_months_add_up_to_the_year(tmp_path, seed):
    history = History(tmp_path, seed)
    events = [history.run, history.restart, history.change_settings, history.failed_start, history.dry_run]
    events += [history.lock_store, history.unlock_store, history.late_series, history.correct]
    for month_end in MONTH_ENDS:
        history.restart(at=max(month_end - 2 * HOUR, history.rig.now))
        for event in history.random.sample(events, len(events)) + history.random.choices(events, k=3):
            event()
            history.check()
        history.check_all()
    history.unlock_store()
    for subject in (PRICES, IMBALANCE_SHORT, IMBALANCE_LONG):
        history.arrive(subject, Series(MONTH_ENDS[0] - DAY, DAY, np.full(66, 77.0)))
    history.restart(at=MONTH_ENDS[-1] + 2 * DAY)
    history.check_all()
    history.check_corrections()
    assert {(name, period) for name in ("village", "market") for period in ("2025", "2026-01")} <= set(history.finals)
    assert history.read("village", "2026")["corrections"]
