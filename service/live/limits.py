"""Limits that a grid operator imposes for one window of time."""

from collections.abc import Sequence
from dataclasses import replace
from threading import Lock
from uuid import uuid4

from adapters.errors import InputError
from schedules.site.connection import Limit, OneOffLimit
from schedules.time.series import Instant, iso_utc
from service.dispatch.dispatcher import Dispatcher
from service.json_values import Json
from service.live.recorder import Recorder

_MOST = 200


class OneOffLimits:
    """The limits that are set through the API. Each change reaches the dispatcher, the store and the events."""

    def __init__(self, dispatcher: Dispatcher, recorder: Recorder, stored: Sequence[Json]) -> None:
        self._dispatcher, self._recorder, self._lock = dispatcher, recorder, Lock()
        self._hold(stored)

    def current(self, now: Instant) -> list[Json]:
        return [each for each in self._limits if each["end"] > now]

    def add(self, now: Instant, start: Instant, end: Instant, import_kw: float | None, export_kw: float | None) -> Json:
        limit = {
            "id": uuid4().hex[:12],
            "start": start,
            "end": end,
            "import_limit_kw": import_kw,
            "export_limit_kw": export_kw,
        }
        with self._lock:
            if end <= now:
                raise InputError("end is in the past")
            if len(self.current(now)) >= _MOST:
                raise InputError(f"there are {_MOST} limits already")
            sizes = " and ".join(
                f"{way} {kw:g} kW" for way, kw in (("import", import_kw), ("export", export_kw)) if kw is not None
            )
            self._change(
                now,
                [*self.current(now), limit],
                f"Limit {limit['id']} set: {sizes}, {iso_utc(start)} to {iso_utc(end)}.",
            )
        return limit

    def remove(self, now: Instant, limit_id: str) -> bool:
        with self._lock:
            kept = [each for each in self.current(now) if each["id"] != limit_id]
            if found := len(kept) < len(self.current(now)):
                self._change(now, kept, f"Limit {limit_id} lifted.")
            return found

    def _change(self, now: Instant, limits: list[Json], text: str) -> None:
        self._hold(limits)
        self._recorder.keep("limits", limits)
        self._recorder.noted(now, "limit", text)

    def _hold(self, limits: Sequence[Json]) -> None:
        self._limits = limits
        one_off = (
            OneOffLimit(each["start"], each["end"], Limit.of(each["import_limit_kw"], each["export_limit_kw"]))
            for each in limits
        )
        self._dispatcher.connection = replace(self._dispatcher.connection, one_off=tuple(one_off))
