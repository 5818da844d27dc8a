"""Strict reading of a device's JSON. Errors quote no value, so that a lasting fault has one text and is logged once."""

import json
import re
from contextlib import suppress
from datetime import datetime
from typing import Any

from adapters.errors import DeviceError
from schedules.time.series import Instant

MAX_DOCUMENT_BYTES = 64 * 1024
LARGEST_NUMBER = 1e15  # above any power or time, and far from overflow in what is computed from it
_DECIMAL = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")

FieldPath = str | tuple[str, ...]
"""Keys and list positions, joined by dots or, where a key holds a dot, one by one."""


class Document:
    """One JSON reply or message from a device. Asking for a field that is missing or mistyped raises DeviceError."""

    def __init__(self, payload: bytes, source: str) -> None:
        self._source = source
        if len(payload) > MAX_DOCUMENT_BYTES:
            raise DeviceError(f"{source} sent more than {MAX_DOCUMENT_BYTES // 1024} kB: check the address")
        try:
            self._root = json.loads(payload)
        except (ValueError, RecursionError):
            raise DeviceError(f"{source} sent something that is not JSON: check the address") from None

    def has(self, path: FieldPath) -> bool:
        return self._find(path) is not None

    def number(self, path: FieldPath, or_text: bool = False) -> float:
        """The number in a field. With `or_text` it may also come as a string, such as "00.244"."""
        value = self._require(path)
        if or_text and isinstance(value, str) and _DECIMAL.fullmatch(value.strip()):
            value = float(value)
        if type(value) not in (int, float) or not abs(value) < LARGEST_NUMBER:
            raise self.fault(path, "must be a finite number")
        return float(value)

    def flag(self, path: FieldPath) -> bool:
        value = self._require(path)
        if not isinstance(value, bool):
            raise self.fault(path, "must be true or false")
        return value

    def instant(self, path: FieldPath) -> Instant:
        value = self._require(path)
        with suppress(TypeError, ValueError):
            if (moment := datetime.fromisoformat(value)).tzinfo is not None:
                return moment.timestamp()
        raise self.fault(path, "must be a time with a zone, such as 2026-01-31T12:00:00Z")

    def fault(self, path: FieldPath, complaint: str) -> DeviceError:
        """The error that names the device and this field."""
        return DeviceError(f'{self._source}: "{dotted(path)}" {complaint}')

    def _require(self, path: FieldPath) -> Any:
        if (value := self._find(path)) is None:
            raise self.fault(path, "is missing or null")
        return value

    def _find(self, path: FieldPath) -> Any:
        value = self._root
        for key in _keys(path):
            if isinstance(value, list) and key.isdecimal() and int(key) < len(value):
                value = value[int(key)]
            elif isinstance(value, dict):
                value = value.get(key)
            else:
                return None
        return value


def dotted(path: FieldPath) -> str:
    """A path as messages show it."""
    return ".".join(_keys(path))


def _keys(path: FieldPath) -> tuple[str, ...]:
    return tuple(path.split(".")) if isinstance(path, str) else path
