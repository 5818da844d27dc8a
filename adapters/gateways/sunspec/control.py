"""A setpoint under the device's revert timer, written so that a failure halfway leaves none without an end."""

from contextlib import suppress
from decimal import Decimal
from math import floor

from adapters.errors import DeviceError
from adapters.gateways.sunspec import points
from adapters.gateways.sunspec.chain import Chain, Snapshot
from adapters.links.modbus import Refusal

ENABLED, DISABLED, WATTS = 1, 0, 1
LARGEST_INT32 = 2**31 - 1


def check_drivable(snapshot: Snapshot) -> None:
    for point in (points.W_SET_RVRT_TMS, points.W_SET_RVRT, points.W_SET_ENA_RVRT):
        if snapshot.get(point) is None:
            raise DeviceError(
                f"{snapshot.device} has no revert timer: it lacks {point}. A setpoint would never expire, "
                "so none is sent. Enable reversion on the device, or set dry_run to only watch it"
            )
    for point in (points.W_SET_ENA, points.W_SET_MOD, points.W_SET):
        snapshot.require(point)
    snapshot.exponent(points.W_SET_SF)


def revert_seconds(remaining_s: float, timeout_s: float) -> int:
    """The timer starts at some moment during the writes, so time for those is kept back. May be 0."""
    return floor(round(remaining_s - min(timeout_s, remaining_s / 4), 3))


def drive(chain: Chain, device_kw: float, revert_s: int, timer_is_running: bool) -> None:
    """`device_kw` has the device's sign. `revert_s` is at least 1: a timer of 0 never runs out."""
    snapshot = chain.read(points.CONTROLS, points.DER_CONTROL)
    check_drivable(snapshot)
    raw = int(Decimal(str(device_kw)).scaleb(3 - snapshot.exponent(points.W_SET_SF)))  # toward zero
    if abs(raw) > LARGEST_INT32:
        raise DeviceError(f"{snapshot.device} cannot hold so large a setpoint in {points.W_SET}: check power_kw")
    try:
        _retire_previous(chain, snapshot, raw, revert_s, timer_is_running)
        _arm_and_set(chain, raw, revert_s)
        _beat(chain, snapshot)
    except Refusal:
        _try_to_idle(chain)
        raise


def _retire_previous(chain: Chain, snapshot: Snapshot, raw: int, revert_s: int, timer_is_running: bool) -> None:
    """Writing the timer would renew the previous setpoint, so that one is replaced first.

    The new one takes its place at once only under a timer that already ends it in time.
    """
    if snapshot.get(points.W_SET) not in (0, raw):
        is_armed = (
            timer_is_running
            and snapshot.get(points.W_SET_RVRT) == 0
            and 0 < snapshot.require(points.W_SET_RVRT_TMS) <= revert_s
        )
        chain.write_and_verify(points.W_SET, raw if is_armed else 0)


def _arm_and_set(chain: Chain, raw: int, revert_s: int) -> None:
    """Devices differ in which write restarts the timer, so all are written every time."""
    chain.write_and_verify(points.W_SET_RVRT, 0)
    chain.write_and_verify(points.W_SET_ENA_RVRT, ENABLED)  # hold 0 W, rather than return to the device's own program
    chain.write_and_verify(points.W_SET_RVRT_TMS, revert_s)
    chain.write_and_verify(points.W_SET_MOD, WATTS)
    chain.write_and_verify(points.W_SET, raw)
    chain.write_and_verify(points.W_SET_ENA, ENABLED)


def _beat(chain: Chain, snapshot: Snapshot) -> None:
    """Only with a setpoint, so that the heartbeat stops when dispatch does."""
    if (count := snapshot.get(points.CONTROLLER_HB)) is not None:
        chain.write_and_verify(points.CONTROLLER_HB, (count + 1) % points.Kind.UINT32.not_implemented)


def _try_to_idle(chain: Chain) -> None:
    with suppress(DeviceError):
        try:
            chain.write_and_verify(points.W_SET, 0)
            chain.write_and_verify(points.W_SET_MOD, WATTS)
        except Refusal:
            chain.write(points.W_SET_ENA, DISABLED)
