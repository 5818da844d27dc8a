"""Windows of time that the operator sets through the API: one-off grid limits, and maintenance."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from math import inf
from threading import Lock
from uuid import uuid4

from adapters.errors import InputError
from schedules.site.connection import Connection, Limit, OneOffLimit
from schedules.site.maintenance import Outage
from schedules.time.series import Instant, iso_utc
from service.dispatch.dispatcher import Dispatcher
from service.json_values import Json
from service.live.recorder import Recorder

LIMITS, MAINTENANCE = "limits", "maintenance"
"""Their keys in the store's state."""
FULL_CHARGE = "full-charge"
_MOST = 200


def outages_of(maintenance: Iterable[Json]) -> tuple[Outage, ...]:
    return tuple(Outage(each["start"], each["end"], each["kind"] == FULL_CHARGE) for each in maintenance)


def limited(connection: Connection, limits: Iterable[Json], maintenance: Iterable[Outage]) -> Connection:
    """The connection with the one-off limits. Maintenance allows no discharge, and a stop no charge either."""
    one_off = [
        OneOffLimit(each["start"], each["end"], Limit.of(each["import_limit_kw"], each["export_limit_kw"]))
        for each in limits
    ]
    one_off += [OneOffLimit(start, end, Limit(inf if is_full else 0.0, 0.0)) for start, end, is_full in maintenance]
    return replace(connection, one_off=tuple(one_off))


class Windows:
    """Holds the limits and the maintenance. Each change reaches the dispatcher, the store and the events."""

    def __init__(self, dispatcher: Dispatcher, recorder: Recorder, stored: Mapping[str, list[Json]]) -> None:
        self._dispatcher, self._recorder, self._lock = dispatcher, recorder, Lock()
        self._held = {key: stored.get(key, []) for key in (LIMITS, MAINTENANCE)}
        self._apply()

    def current(self, key: str, now: Instant) -> list[Json]:
        """The limits, or the maintenance, that has not ended."""
        return [each for each in self._held[key] if each["end"] > now]

    def add(self, key: str, now: Instant, start: Instant, end: Instant, **details: float | str | None) -> Json:
        window: Json = {"id": uuid4().hex[:12], "start": start, "end": end, **details}
        with self._lock:
            current = self.current(key, now)
            if end <= now:
                raise InputError("end is in the past")
            if len(current) >= _MOST:
                raise InputError(f"there are {_MOST} already")
            if key == MAINTENANCE and any(
                each["start"] < end and start < each["end"] and each["kind"] != window["kind"] for each in current
            ):
                raise InputError("a stop and a full charge cannot overlap")
            self._change(key, now, [*current, window], f"{window['id']} set: {_described(window)}.")
        return window

    def remove(self, key: str, now: Instant, window_id: str) -> bool:
        """Tell whether there was such a window."""
        with self._lock:
            kept = [each for each in self.current(key, now) if each["id"] != window_id]
            if found := len(kept) < len(self.current(key, now)):
                self._change(key, now, kept, f"{window_id} lifted.")
            return found

    def _change(self, key: str, now: Instant, windows: list[Json], text: str) -> None:
        self._held[key], kind = windows, key.removesuffix("s")
        self._apply()
        self._recorder.keep(key, windows)
        self._recorder.noted(now, kind, f"{kind.capitalize()} {text}")

    def _apply(self) -> None:
        dispatcher = self._dispatcher
        dispatcher.maintenance = outages_of(self._held[MAINTENANCE])
        dispatcher.connection = limited(dispatcher.site.connection, self._held[LIMITS], dispatcher.maintenance)


def _described(window: Json) -> str:
    limits_kw = {way: window.get(f"{way}_limit_kw") for way in ("import", "export")}
    what = window.get("kind") or " and ".join(f"{way} {kw:g} kW" for way, kw in limits_kw.items() if kw is not None)
    return f"{what}, {iso_utc(window['start'])} to {iso_utc(window['end'])}"
