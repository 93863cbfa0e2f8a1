"""A line of progress on standard error, which is wiped when the work ends."""

import sys
import time

# Work that ends sooner than this, in seconds, shows nothing.
_PATIENCE = 1.0
_BAR_WIDTH = 30


class Progress:
    def __init__(self, wanted: bool | None) -> None:
        self._stream = sys.stderr
        self._shows = self._stream is not None and (
            wanted if wanted is not None else "ipykernel" in sys.modules or self._stream.isatty())
        self._start = time.monotonic()
        self._width = 0

    def show(self, title: str, share: float) -> None:
        """Shows the time so far, and a bar with the time left if the share that is done is known."""
        elapsed = time.monotonic() - self._start
        if self._shows and elapsed >= _PATIENCE:
            bar = ("#" * round(share * _BAR_WIDTH)).ljust(_BAR_WIDTH, "-")
            rest = f" [{bar}] {share:.0%}, {_clock(elapsed * (1 - share) / share)} left" if share > 0 else ""
            line = f"{title} {_clock(elapsed)}{rest}".ljust(self._width)
            self._width = len(line)
            self._write(f"\r{line}")

    def wipe(self) -> None:
        if self._width:
            self._write(f"\r{' ' * self._width}\r")

    def _write(self, text: str) -> None:
        try:
            self._stream.write(text)
            self._stream.flush()
        except (OSError, ValueError):
            # A closed stream is no reason to lose the work.
            self._shows = False


def _clock(seconds: float) -> str:
    return "{}:{:02}".format(*divmod(round(seconds), 60))
