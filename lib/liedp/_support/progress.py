"""The progress bar."""

import sys
import threading
from collections.abc import Iterable
from typing import TypeVar

from tqdm import tqdm

from liedp._support import checks

Item = TypeVar("Item")

_PATIENCE = 3.0  # seconds before a bar that nobody asked for appears
_LOG_INTERVAL = 30.0  # seconds between two lines in a log


class _Bar(tqdm):
    monitor_interval = 0  # no thread that outlives the bar, which would make a later fork unsafe


class _Log(_Bar):
    """A log cannot redraw a line, so it gets whole ones, and few."""

    def display(self, msg: str | None = None, pos: int | None = None) -> None:
        if msg is None:  # and not the blank that wipes a bar
            print(self, file=sys.stderr, flush=True)


# tqdm's own lock comes from multiprocessing, and making one fixes the start method for good.
_Bar.set_lock(threading.RLock())


def with_progress(
    items: Iterable[Item], title: str, total: int | None, unit: str, progress: bool | None
) -> Iterable[Item]:
    """The `items`, under a bar if `progress` is True; if it is None, once they have taken long."""
    if progress is not None and not checks.flag("progress", progress):
        return items
    kind, interval = (_Bar, 0.1) if _can_redraw() else (_Log, _LOG_INTERVAL)
    delay = 0 if progress else max(_PATIENCE, interval)
    return kind(items, title, total, bool(progress), unit=unit, mininterval=interval, delay=delay)


def _can_redraw() -> bool:
    """Whether the standard error is a terminal or a notebook's cell."""
    stream = sys.stderr
    return type(stream).__module__.startswith("ipykernel") or bool(stream and stream.isatty())
