"""Write a setpoint under SunSpec's revert timer, in an order such that it still expires if the writes fail halfway."""

from contextlib import suppress
from dataclasses import dataclass
from math import floor, trunc

from adapters.errors import DeviceError
from adapters.gateways.sunspec import points
from adapters.gateways.sunspec.chain import Chain, Snapshot
from adapters.gateways.sunspec.points import Point
from adapters.links.modbus import Refusal

ENABLED, DISABLED = 1, 0


@dataclass(frozen=True)
class Mode:
    """One of the two ways in which model 704 takes a setpoint: its value of WSetMod, and the points that it uses."""

    code: int
    setpoint: Point
    reversion: Point
    scale_factor: Point

    def is_offered(self, snapshot: Snapshot) -> bool:
        return all(snapshot.get(point) is not None for point in (self.setpoint, self.reversion, self.scale_factor))


WATTS = Mode(1, points.W_SET, points.W_SET_RVRT, points.W_SET_SF)
PERCENT = Mode(0, points.W_SET_PCT, points.W_SET_PCT_RVRT, points.W_SET_PCT_SF)


def revert_seconds(remaining_s: float, timeout_s: float) -> int:
    """The seconds to set the revert timer to, which may be 0: the validity, less the time that the writes may take."""
    return floor(round(remaining_s - min(timeout_s, remaining_s / 4), 3))


class Control:
    """Writes setpoints to model 704: only what has changed, and what keeps the revert timer running."""

    def __init__(self, chain: Chain, unit: str | None, rated_kw: float) -> None:
        self._chain, self._rated_kw = chain, rated_kw
        self._modes = {"W": [WATTS], "percent": [PERCENT], None: [WATTS, PERCENT]}[unit]
        self._heartbeat: int | None = None
        self._has_enabled = self._timer_disables_setpoint = False

    def drivable_mode(self, snapshot: Snapshot) -> Mode:
        """The mode in which this device is driven. Raises DeviceError if a setpoint could not be set or ended."""
        mode = next((each for each in self._modes if each.is_offered(snapshot)), self._modes[0])
        for point in (points.W_SET_RVRT_TMS, mode.reversion, points.W_SET_ENA_RVRT):
            if snapshot.get(point) is None:
                raise DeviceError(
                    f"{snapshot.device} has no revert timer: it lacks {point}. A setpoint would never expire, "
                    "so none is sent. Enable reversion on the device, or set dry_run to only watch it"
                )
        for point in (points.W_SET_ENA, points.W_SET_MOD, mode.setpoint):
            snapshot.require(point)
        snapshot.exponent(mode.scale_factor)
        return mode

    def drive(
        self, snapshot: Snapshot, device_kw: float, revert_s: int, timer_is_running: bool, take_control: bool
    ) -> bool:
        """Set a power in the device's own sign, and give whether the timer was restarted.

        `revert_s` is at least 1, since a timer of 0 never runs out. `take_control` also writes what has not changed.
        """
        mode = self.drivable_mode(snapshot)
        raw = self._raw(snapshot, mode, device_kw)
        self._timer_disables_setpoint |= self._has_enabled and snapshot.get(points.W_SET_ENA) != ENABLED
        try:
            is_restarted = self._set(snapshot, mode, raw, revert_s, timer_is_running, take_control)
        except Refusal:
            self._try_to_idle(mode)
            raise
        self._has_enabled = True
        self._advance_heartbeat(snapshot)
        return is_restarted

    def hand_back(self, snapshot: Snapshot) -> None:
        """Set 0 W, and let the device run its own program again. Reversion is disabled, as it would undo that."""
        values = {self.drivable_mode(snapshot).setpoint: 0, points.W_SET_ENA_RVRT: DISABLED, points.W_SET_ENA: DISABLED}
        for point, value in _changes(snapshot, values).items():
            with suppress(Refusal):
                self._chain.write(point, value)

    def _raw(self, snapshot: Snapshot, mode: Mode, device_kw: float) -> int:
        value = device_kw * 1000
        if mode is PERCENT:
            ratings_w = (snapshot.scaled(point, points.RATING_SF) for point in (points.W_MAX, points.W_MAX_RTG))
            value = min(max(100 * value / next(filter(None, ratings_w), self._rated_kw * 1000), -100), 100)
        raw = trunc(round(value / 10 ** snapshot.exponent(mode.scale_factor), 6))
        if not mode.setpoint.kind.holds(raw):
            raise DeviceError(f"{snapshot.device} cannot hold so large a setpoint in {mode.setpoint}: check power_kw")
        return int(raw)

    def _set(
        self, snapshot: Snapshot, mode: Mode, raw: int, revert_s: int, timer_is_running: bool, take_control: bool
    ) -> bool:
        # At the timer's end the device is to hold 0 W, rather than return to its own program.
        preconditions = {mode.reversion: 0, points.W_SET_ENA_RVRT: ENABLED, points.W_SET_MOD: mode.code}
        if not take_control:
            preconditions = _changes(snapshot, preconditions)
        setpoint = {mode.setpoint: raw, points.W_SET_ENA: ENABLED}
        is_unchanged = not preconditions and not _changes(snapshot, setpoint)
        if is_unchanged and raw == 0 and not self._timer_disables_setpoint:
            return False  # the timer's end would change nothing
        if snapshot.get(mode.setpoint) != 0 and not is_unchanged:
            # Writing the timer would prolong the old setpoint, so replace that first: with the new one if the running
            # timer would end it in time, and otherwise with 0.
            is_armed = (
                timer_is_running and not preconditions and 0 < snapshot.require(points.W_SET_RVRT_TMS) <= revert_s
            )
            self._chain.write_and_verify({mode.setpoint: raw if is_armed else 0})
            if is_armed and snapshot.get(points.W_SET_RVRT_TMS) == revert_s:
                del setpoint[mode.setpoint]
        remaining_s = self._write_timer(snapshot, mode, preconditions | {points.W_SET_RVRT_TMS: revert_s}).get(
            points.W_SET_RVRT_REM
        )
        # Devices differ in which write restarts the timer, so the rest follow unless the device shows that it has.
        if not (is_unchanged and remaining_s and revert_s - 1 <= remaining_s <= revert_s):
            self._chain.write_and_verify(setpoint)
        return True

    def _write_timer(self, snapshot: Snapshot, mode: Mode, values: dict[Point, int]) -> Snapshot:
        try:
            return self._chain.write_and_verify(values)
        except Refusal:
            may_change = mode is WATTS and PERCENT in self._modes and PERCENT.is_offered(snapshot)
            if may_change and self._chain.read(points.CONTROLS).get(points.W_SET_MOD) == PERCENT.code:
                self._modes = [PERCENT]  # it will not leave percent, so the next setpoint comes in percent
            raise

    def _advance_heartbeat(self, snapshot: Snapshot) -> None:
        """Advance ControllerHb, if the device takes it. Only setpoints do this, so it stops when dispatch does."""
        if (shown := snapshot.get(points.CONTROLLER_HB)) is not None:
            count = shown if self._heartbeat is None else self._heartbeat
            self._heartbeat = (count + 1) % points.Kind.UINT32.not_implemented
            with suppress(Refusal):
                self._chain.write(points.CONTROLLER_HB, self._heartbeat)

    def _try_to_idle(self, mode: Mode) -> None:
        """Leave the battery at 0 W, or else without a setpoint."""
        with suppress(DeviceError):
            snapshot = self._chain.read(points.CONTROLS)
            try:
                self._chain.write_and_verify(_changes(snapshot, {mode.setpoint: 0, points.W_SET_MOD: mode.code}))
            except Refusal:
                self._chain.write(points.W_SET_ENA, DISABLED)


def _changes(snapshot: Snapshot, values: dict[Point, int]) -> dict[Point, int]:
    return {point: value for point, value in values.items() if snapshot.get(point) != value}
