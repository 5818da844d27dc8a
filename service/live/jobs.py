"""What runs when. Every job repeats at fixed UTC seconds, so a change of the clocks moves nothing."""

from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial

import structlog
from apscheduler.events import EVENT_JOB_MAX_INSTANCES, EVENT_JOB_MISSED, JobEvent
from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.base import BaseTrigger

from adapters.notify import Notifier
from service.dispatch.health import FaultKind
from service.live.alerts import Alerting
from service.live.runtime import Runtime

_PRUNE_S = 3600
_METER_LEAD_S = 1.0
_MAY_RUN_LONG = ("closing", "heartbeat")

log = structlog.get_logger()


class Every(BaseTrigger):  # type: ignore[misc]
    """A trigger at fixed multiples of an interval. It makes up for no run that a jump of the clock skipped."""

    def __init__(self, period_s: float, lead_s: float = 0.0) -> None:
        self.period_s, self._lead_s = period_s, lead_s

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        count = (now.timestamp() + self._lead_s + 1e-4) // self.period_s + 1
        return datetime.fromtimestamp(count * self.period_s - self._lead_s, UTC)


class Jobs:
    """Runs the live service's recurring jobs, each on a thread of its own."""

    def __init__(self, runtime: Runtime, speed: float, notifier: Notifier | None = None) -> None:
        self._runtime, wiring = runtime, runtime.wiring
        tick_s = runtime.settings.service.tick_seconds / speed
        often_s = min(tick_s, 1.0)
        jobs: dict[str, tuple[Callable[[], object], Every]] = {
            "tick": (runtime.tick, Every(tick_s)),
            "plan": (runtime.plan, Every(often_s, often_s / 2)),
            "store": (runtime.flush, Every(often_s, -often_s / 4)),
            "prices": (lambda: wiring.refresh_coming_prices(runtime.clock()), Every(min(tick_s, 5.0), often_s / 3)),
            "past prices": (lambda: wiring.refresh_past_prices(runtime.clock()), Every(often_s, -often_s / 3)),
            "imbalance": (lambda: wiring.refresh_imbalance(runtime.clock()), Every(min(tick_s, 5.0), -often_s / 3)),
            "weather": (lambda: wiring.refresh_weather(runtime.clock()), Every(10.0, often_s / 3)),
            "influx": (runtime.send_to_influx, Every(min(2 * tick_s, 5.0), -often_s / 2)),
            "closing": (runtime.close_books, Every(often_s, -often_s / 2)),
            "prune": (runtime.prune, Every(_PRUNE_S, -often_s / 2)),
        }
        if runtime.settings.fcr:
            jobs["fcr prices"] = (lambda: wiring.refresh_fcr_prices(runtime.clock()), Every(min(tick_s, 5.0)))
        if notifier and (notifier.has_addresses or notifier.has_heartbeat):
            alerting = Alerting(notifier, runtime.snapshot)
            jobs |= {"notify": (alerting.notify, Every(2.0)), "heartbeat": (alerting.beat, Every(1.0))}
        for name, meter in wiring.polled_meters.items():
            poll = partial(lambda meter: meter.poll(runtime.clock()), meter)
            jobs[f"meter {name}"] = (poll, Every(tick_s, min(_METER_LEAD_S, tick_s / 2)))
        # A thread for each job, so that none can starve another.
        self._scheduler = BackgroundScheduler(timezone=UTC, executors={"default": ThreadPoolExecutor(len(jobs))})
        self._scheduler.add_listener(self._missed, EVENT_JOB_MISSED | EVENT_JOB_MAX_INSTANCES)
        for name, (action, trigger) in jobs.items():
            at_once = (
                {"next_run_time": datetime.now(UTC)} if name in ("prices", "fcr prices", "weather", "prune") else {}
            )
            self._scheduler.add_job(self._guarded, trigger, (name, action), id=name, misfire_grace_time=None, **at_once)
            runtime.timings.missed_jobs.labels(name)

    def start(self) -> None:
        self._scheduler.start()

    def follow_clock(self) -> None:
        """Reschedule the jobs if the clock was set back, since they would otherwise sleep until it caught up."""
        now = datetime.now(UTC)
        for job in self._scheduler.get_jobs():
            if (job.next_run_time - now).total_seconds() > job.trigger.period_s + 1:
                job.modify(next_run_time=now)

    def stop(self) -> None:
        self._scheduler.shutdown(wait=False)

    def _guarded(self, name: str, action: Callable[[], object]) -> None:
        fault = None
        try:
            action()
        except Exception as error:
            if not self._runtime.snapshot().has(FaultKind.JOB, name):
                log.exception("job failed", job=name)
            self._runtime.timings.missed_jobs.labels(name).inc()
            fault = f"The {name} job fails unexpectedly ({type(error).__name__}); see the log."
        self._runtime.report(FaultKind.JOB, fault, blocks=name in ("tick", "plan", "store"), subject=name)

    def _missed(self, event: JobEvent) -> None:
        if event.job_id in _MAY_RUN_LONG:
            return
        self._runtime.timings.missed_jobs.labels(event.job_id).inc()
