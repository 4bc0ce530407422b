"""Logging that cannot hold up a scan."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from logging.handlers import QueueHandler, QueueListener
from queue import Full, Queue

_BACKLOG_LINES = 10_000


class _Dropping(QueueHandler):
    def enqueue(self, record: logging.LogRecord) -> None:
        with suppress(Full):
            self.queue.put_nowait(record)


@contextmanager
def logging_aside(handler: logging.Handler) -> Iterator[None]:
    """Writes the log from another thread, because a paused terminal or a full pipe blocks its writer."""
    formatter = logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%SZ")
    formatter.converter = time.gmtime
    handler.setFormatter(formatter)
    lines: Queue[logging.LogRecord] = Queue(_BACKLOG_LINES)
    logging.getLogger().addHandler(_Dropping(lines))
    logging.getLogger("kilnctl").setLevel(logging.INFO)
    listener = QueueListener(lines, handler)
    listener.start()
    try:
        yield
    finally:
        with suppress(Full):
            listener.stop()
