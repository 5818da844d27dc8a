"""A meter that is read in the background, so that a slow one never delays a tick."""

from adapters.errors import DeviceError
from adapters.meters.meter import Meter, MeterReading
from schedules.time.series import Instant


class PolledMeter:
    """Keeps a real meter's last reading, so that reading it never waits. One thread may poll while others read."""

    def __init__(self, meter: Meter) -> None:
        self._meter = meter
        self._reading: MeterReading | None = None
        self._fault: str | None = None

    @property
    def fault(self) -> str | None:
        """Why the last poll failed, or None if it did not."""
        return self._fault

    def poll(self, now: Instant) -> None:
        """Ask the meter. Never raises."""
        try:
            self._reading = self._meter.read(now)
        except DeviceError as error:
            self._fault = str(error)
        except Exception as error:
            # An unexpected error's text is not shown: it may hold a secret.
            self._fault = f"reading the meter failed unexpectedly ({type(error).__name__})"
        else:
            self._fault = None

    def read(self, now: Instant) -> MeterReading:
        """The last good reading, at once and however old."""
        if self._reading is None:
            raise DeviceError(self._fault or "the meter has not been read yet")
        return self._reading

    def close(self) -> None:
        self._meter.close()
