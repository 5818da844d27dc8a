"""The commissioning trial: a small power each way, smaller ones to find the deadband, and a test of the expiry."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf, sqrt
from statistics import fmean, median, pstdev

from adapters.errors import DeviceError
from schedules.site.battery import Battery
from service.commissioning.bench import Bench, Interrupted, Overshoot
from service.commissioning.response import Step, Timing, Trace, fit_timing, samples_needed, stored_per_measured

_PATIENCE_S = 60.0  # for a first effect, beyond the delay in the settings
_LONGEST_STEP_S = 300.0
_OVERSHOOT = 2.5
_TRIES_AT_A_TENTH = 3
_IDLE_SAMPLES, _MOST_SAMPLES = 10, 60
_SMALLEST_SHARE, _HALVINGS = 0.02, 5
_SHORT_VALIDITY_S = 6.0


@dataclass
class Observations:
    """What a trial saw, in the gateway's own signs and scales. What it did not get to see is None."""

    idle_kw: float | None = None
    noise_kw: float | None = None
    gains: dict[float, float] = field(default_factory=dict)
    """For each setpoint, the measured change of power as a share of it."""
    overshoot_kw: float | None = None
    stored_per_measured: float | None = None
    delay_s: float | None = None
    ramp_kw_per_minute: float | None = None
    ignored_kw: float | None = None
    """The largest setpoint that was not followed, or 0."""
    followed_kw: float | None = None
    """The smallest setpoint that was followed."""
    expiry_due_s: float | None = None
    expires: bool | None = None
    expired_after_s: float | None = None
    after_expiry_kw: float | None = None
    reads_prolong: bool = False
    stopped_by: str | None = None
    ended_at_zero: bool = False


class Trial:
    """One run of the trial. `powers_kw` is one setpoint, or one for each way."""

    def __init__(self, bench: Bench, battery: Battery, powers_kw: list[float], report: Callable[[str], None]) -> None:
        self._bench, self._battery, self._powers_kw, self._report = bench, battery, powers_kw, report
        self._seen = Observations()
        self._patience_s = _PATIENCE_S + battery.delay_seconds
        self._idle_kw = self._noise_kw = self._delay_s = 0.0
        self._ramp_kw_per_s = inf

    def run(self) -> Observations:
        """Run every step of the trial. Whatever happens, the last setpoint is 0 kW."""
        seen = self._seen
        try:
            self._find_idle()
            if followed := self._find_response():
                self._find_deadband(*followed)
                self._find_expiry(*followed)
        except Interrupted:
            seen.stopped_by = "it was interrupted"
        except Overshoot as overshoot:
            seen.stopped_by = (
                f"the battery reported {overshoot.power_kw:,.1f} kW, far more than was asked. Its own program or "
                "another controller may have taken over: switch those off"
            )
        except DeviceError as error:
            seen.stopped_by = str(error)
        finally:
            seen.ended_at_zero = self._bench.idle()
        return seen

    def _find_idle(self) -> None:
        self._report("Holding 0 kW")
        size_kw = abs(self._powers_kw[0])
        idle_kw = self._sample(0.0, 0.0, _IDLE_SAMPLES)
        if max(map(abs, idle_kw)) > size_kw + 3 * pstdev(idle_kw):  # it was running, and may need time to stop
            self._step(0.0, Step(idle_kw[0], abs(idle_kw[0]) or size_kw, 0.02 * size_kw))
            idle_kw = self._sample(0.0, 0.0, _IDLE_SAMPLES)
        if pstdev(idle_kw) > 0.005 * size_kw:
            idle_kw = self._sample(0.0, 0.0, _MOST_SAMPLES)
        self._seen.idle_kw = self._idle_kw = fmean(idle_kw)
        self._seen.noise_kw = self._noise_kw = pstdev(idle_kw)

    def _find_response(self) -> tuple[float, float] | None:
        """Give a setpoint that the battery follows, and its gain. A power that comes out far too large is cut short."""
        powers_kw, seen = self._powers_kw, self._seen
        ceiling_kw = abs(self._idle_kw) + _OVERSHOOT * abs(powers_kw[0]) + 6 * self._noise_kw
        for _ in range(1 + _TRIES_AT_A_TENTH):
            self._bench.ceiling_kw = ceiling_kw
            try:
                gains = self._drive_each_way(powers_kw)
            except Overshoot as overshoot:
                self._report(f"The battery reports {overshoot.power_kw:,.1f} kW, so back to 0 kW")
                seen.overshoot_kw = seen.overshoot_kw or overshoot.power_kw
                seen.gains = seen.gains or {powers_kw[0]: (overshoot.power_kw - self._idle_kw) / powers_kw[0]}
                self._bench.ceiling_kw = inf
                self._step(0.0, Step(overshoot.power_kw, abs(overshoot.power_kw - self._idle_kw), self._noise_kw))
                powers_kw = [each / 10 for each in powers_kw]
                continue
            followed = next(((power_kw, gain) for power_kw, gain in gains.items() if gain), None)
            if followed or not seen.gains:
                seen.gains = gains
            return followed
        return None

    def _drive_each_way(self, powers_kw: list[float]) -> dict[float, float]:
        levels_kw: dict[float, float] = {}
        moves: list[tuple[float, Timing]] = []
        setpoint_kw, level_kw, gain = 0.0, self._idle_kw, abs(self._powers_kw[0] / powers_kw[0])
        for power_kw in (*powers_kw, 0.0):
            self._report(f"Asking for {power_kw:,.4g} kW")
            trace, new_kw = self._step(power_kw, Step(level_kw, gain * abs(power_kw - setpoint_kw), self._noise_kw))
            if new_kw is not None:
                moves.append((abs(new_kw - level_kw), fit_timing(trace, level_kw, new_kw)))
                self._seen.stored_per_measured = self._seen.stored_per_measured or stored_per_measured(
                    trace, self._idle_kw
                )
                gain, level_kw = abs((new_kw - level_kw) / (power_kw - setpoint_kw)), new_kw
            levels_kw[power_kw], setpoint_kw = level_kw, power_kw
            if power_kw == powers_kw[-1] and not self._is_running(level_kw, gain * power_kw):
                break  # it is idle already
        if moves:
            self._keep_timing(moves)
        return {
            power_kw: (levels_kw[power_kw] - self._idle_kw) / power_kw
            if self._is_running(levels_kw[power_kw], power_kw)
            else 0.0
            for power_kw in powers_kw
        }

    def _keep_timing(self, moves: list[tuple[float, Timing]]) -> None:
        self._seen.delay_s = self._delay_s = median(timing.onset_s for _, timing in moves)
        _, largest = max(moves, key=lambda move: move[0])
        self._seen.ramp_kw_per_minute = largest.kw_per_minute
        self._ramp_kw_per_s = (largest.kw_per_minute or inf) / 60

    def _find_deadband(self, power_kw: float, gain: float) -> None:
        """Find the deadband, by bisecting between the largest ignored setpoint and the smallest followed one."""
        self._report("Trying smaller setpoints")
        ignored, followed, previous = 0.0, 1.0, 0.0  # as shares of the power
        change_kw = gain * power_kw
        share = max(_SMALLEST_SHARE, 10 * self._noise_kw / sqrt(_MOST_SAMPLES) / abs(change_kw))
        for _ in range(1 + _HALVINGS):
            if share >= followed:
                break
            count = min(samples_needed(share * abs(change_kw) / 3, self._noise_kw), _MOST_SAMPLES)
            settling_s = self._settling_s(max(share, previous) * change_kw)
            level_kw = fmean(self._sample(share * power_kw, settling_s, count))
            if (level_kw - self._idle_kw) / change_kw > share / 2:
                followed = share
            else:
                ignored = share
            if not ignored:
                break
            previous, share = share, (ignored + followed) / 2
        self._seen.ignored_kw, self._seen.followed_kw = ignored * abs(power_kw), followed * abs(power_kw)

    def _find_expiry(self, power_kw: float, gain: float) -> None:
        """Send one setpoint and fall silent, and record whether and when it ends."""
        bench, seen, change_kw = self._bench, self._seen, gain * power_kw
        section, settling_s = bench.section, self._settling_s(change_kw)
        short_s = max(_SHORT_VALIDITY_S, 3 * section.timeout_seconds) + self._delay_s
        seen.expiry_due_s = due_s = section.fixed_expiry_s or min(section.setpoint_ttl_seconds, short_s)
        patience_s = 1.5 * due_s + settling_s + 3
        # A watchdog is tried under a long validity, or the gateway would end the setpoint itself.
        valid_s = patience_s + _LONGEST_STEP_S if section.fixed_expiry_s else due_s
        self._report(f"Asking for {power_kw:,.4g} kW, and then falling silent: it should end within {due_s:.0f} s")
        running_kw = self._idle_kw + change_kw
        step = Step(running_kw, abs(change_kw), self._noise_kw)
        self._sample(power_kw, settling_s, 1)
        try:
            trace = bench.watch(bench.send(power_kw, valid_s), _settled(step, patience_s))
        except Overshoot as overshoot:  # the setpoint has ended, and the battery's own program runs
            seen.expires, seen.after_expiry_kw = True, overshoot.power_kw
            return
        if (level_kw := step.level_kw(trace)) is not None:
            seen.expires, seen.after_expiry_kw = True, level_kw
            seen.expired_after_s = max(fit_timing(trace, running_kw, level_kw).onset_s - self._delay_s, 0.0)
            return
        self._report("It has not ended. Trying again without reading, since any request may feed a watchdog")
        bench.send(power_kw, valid_s)
        bench.clock.wait(due_s + settling_s + 1)
        trace = bench.watch(bench.clock.now(), lambda trace: step.has_moved(trace) or trace.elapsed_s > 4)
        seen.expires = seen.reads_prolong = step.has_moved(trace)

    def _step(self, power_kw: float, step: Step) -> tuple[Trace, float | None]:
        trace = self._bench.hold(power_kw, _settled(step, self._patience_s))
        if (level_kw := step.level_kw(trace)) is None and step.has_moved(trace):
            raise DeviceError(f"its power does not settle in {_LONGEST_STEP_S:.0f} s")
        return trace, level_kw

    def _sample(self, power_kw: float, settling_s: float, count: int) -> list[float]:
        """Hold a setpoint, and give the powers measured after it has had time to act."""

        def is_done(trace: Trace) -> bool:
            taken = len(trace.since(settling_s))
            return taken >= count or (taken >= 2 and trace.elapsed_s > settling_s + _PATIENCE_S)

        return self._bench.hold(power_kw, is_done).since(settling_s)

    def _settling_s(self, change_kw: float) -> float:
        return 1.2 * (self._delay_s + abs(change_kw) / self._ramp_kw_per_s) + 0.4

    def _is_running(self, level_kw: float, asked_kw: float) -> bool:
        return abs(level_kw - self._idle_kw) > max(2 * self._noise_kw, 0.03 * abs(asked_kw))


def _settled(step: Step, patience_s: float) -> Callable[[Trace], bool]:
    def is_done(trace: Trace) -> bool:
        gives_up_s = patience_s + (_LONGEST_STEP_S if step.has_moved(trace) else 0.0)
        return step.level_kw(trace) is not None or trace.elapsed_s > gives_up_s

    return is_done
