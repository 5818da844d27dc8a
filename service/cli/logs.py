"""The service's log, on stderr."""

import logging
import sys
from contextlib import suppress

import structlog
from structlog import processors
from structlog.typing import Processor


def configure_logging(only_errors: bool = False) -> None:
    """Write JSON lines for a collector, or plain ones on a terminal."""
    on_terminal = sys.stderr.isatty()
    steps: list[Processor] = [processors.add_log_level, processors.TimeStamper("iso"), processors.format_exc_info]
    steps.append(structlog.dev.ConsoleRenderer() if on_terminal else processors.JSONRenderer())
    level = structlog.make_filtering_bound_logger(logging.ERROR if only_errors else logging.NOTSET)
    structlog.configure(steps, wrapper_class=level, logger_factory=lambda *_: _Stderr())
    logging.basicConfig(level=logging.ERROR, handlers=[_ToStructlog()], force=True)


class _ToStructlog(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.ERROR:
            structlog.get_logger().error(record.getMessage(), logger=record.name, exc_info=record.exc_info)


class _Stderr:
    def info(self, line: str) -> None:
        with suppress(OSError):  # a full disk or a closed pipe must not stop the books or a stop
            sys.stderr.write(line + "\n")
            sys.stderr.flush()

    debug = warning = error = exception = critical = info
