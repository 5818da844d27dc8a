"""Tells the plant's FCR response from the rest of its power, and checks it against the frequency."""

from math import inf

from adapters.gateways.gateway import BatteryStatus
from schedules.books.ledger import NO_RESPONSE, FcrResponse
from schedules.site.fcr import FULL_RESPONSE_HZ, NOMINAL_HZ, response_share
from service.dispatch.plant.tracking import ErrorTimer

_SLACK_SHARE = 0.1  # of the FCR power: frequency and power are not sampled at the same moment
_MISSED_SHARE = 0.2
_PATIENCE_S = 120


class ResponseWatch:
    """Works out the FCR response in each status, from what the plant reports or else from its tracking error."""

    def __init__(self) -> None:
        self.response = NO_RESPONSE
        self.frequency_hz: float | None = None
        """As reported, or as the response implies."""
        self._missing = ErrorTimer(inf)

    def watch(self, status: BatteryStatus, baseline_kw: float, fcr_kw: float) -> None:
        """Find the response in a status. `baseline_kw` and `fcr_kw` are the setpoint since the last status."""
        self.frequency_hz = hz = status.frequency_hz
        if not fcr_kw:
            self.response = FcrResponse(status.fcr_response_kw or 0.0, self.response.is_given)
            return
        due_kw = None if hz is None else fcr_kw * response_share(hz)
        if (response_kw := status.fcr_response_kw) is None:
            least_kw, most_kw = -fcr_kw, fcr_kw
            if due_kw is not None:
                least_kw, most_kw = min(due_kw, 0.0) - _SLACK_SHARE * fcr_kw, max(due_kw, 0.0) + _SLACK_SHARE * fcr_kw
            response_kw = min(max(status.power_kw - baseline_kw, least_kw), most_kw)
        is_given = self.response.is_given
        if due_kw is None:
            self.frequency_hz = NOMINAL_HZ + FULL_RESPONSE_HZ * response_kw / fcr_kw
        elif abs(response_kw - due_kw) > _MISSED_SHARE * fcr_kw:
            is_given &= self._missing.seconds(status.time, 0.0, response_kw - due_kw) < _PATIENCE_S
        else:
            self._missing.seconds(status.time, 0.0, 0.0)
            is_given |= abs(response_kw) > _SLACK_SHARE * fcr_kw  # near 50 Hz, a plant that does nothing looks right
        self.response = FcrResponse(response_kw, is_given)
