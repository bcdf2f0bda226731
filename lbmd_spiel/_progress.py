"""A progress bar that appears only once the work has taken a while."""

import contextvars
import time
from typing import Any, Self

from tqdm import tqdm

_QUIET_SECONDS = 2.0


class Progress:
    """Follows a job through its stages. Leaving the `with` block clears the bar."""

    def __init__(self) -> None:
        self._start = time.monotonic()
        self._bar: Any = None
        self._stage = ""

    def __enter__(self) -> Self:
        self._token = _current.set(self)
        return self

    def __exit__(self, *details: object) -> None:
        _current.reset(self._token)
        self._close()

    def report(self, stage: str, fraction: float) -> None:
        if time.monotonic() - self._start < _QUIET_SECONDS:
            return
        percent = min(100.0 * fraction, 100.0)
        if stage != self._stage:
            self._close()
            layout = "{desc}: {percentage:3.0f}%|{bar}| {remaining} left"
            self._stage = stage
            self._bar = tqdm(desc=stage, total=100, initial=percent, leave=False, bar_format=layout)
        self._bar.update(percent - self._bar.n)

    def _close(self) -> None:
        if self._bar is not None:
            self._bar.close()
        self._bar, self._stage = None, ""


_current: contextvars.ContextVar[Progress | None] = contextvars.ContextVar("progress", default=None)


def report(stage: str, fraction: float) -> None:
    """Tells the job that this thread is in, if any, how far a stage has come."""
    if progress := _current.get():
        progress.report(stage, fraction)
