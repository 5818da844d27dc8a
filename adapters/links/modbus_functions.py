"""The Modbus function with which a single register is written. Devices take 16 or 6, and not always both."""

WRITE_ONE, WRITE_MANY = 6, 16
ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE = 1, 2, 3
_OTHER = {WRITE_ONE: WRITE_MANY, WRITE_MANY: WRITE_ONE}


class WriteFunctions:
    """Learns for each address which function the device takes, unless the settings have chosen one.

    A device shows that it lacks a function with exception 1, 2 or 3, or by not answering.
    """

    def __init__(self, chosen: int | None) -> None:
        self._chosen = chosen
        self._usual = WRITE_MANY
        self._confirmed: dict[int, int] = {}
        self._after_silence: dict[int, int] = {}

    def first(self, address: int) -> int:
        """The function to try first."""
        return self._chosen or self._confirmed.get(address) or self._after_silence.get(address, self._usual)

    def after_refusal(self, address: int, function: int, code: int | None) -> int | None:
        """The function to try next, or None if it is the write itself that the device refuses."""
        other_was_unanswered = self._after_silence.pop(address, None) is not None
        may_be_the_function = code in (ILLEGAL_ADDRESS, ILLEGAL_VALUE) and not (
            address in self._confirmed or other_was_unanswered
        )
        return _OTHER[function] if not self._chosen and (code == ILLEGAL_FUNCTION or may_be_the_function) else None

    def note_silence(self, address: int, function: int) -> None:
        """Try the other function at the next write. The wait for an answer has used up this write's timeout."""
        self._after_silence[address] = _OTHER[function]

    def note_success(self, address: int, function: int) -> None:
        if self._confirmed.get(address) != function:
            self._confirmed[address] = self._usual = function
