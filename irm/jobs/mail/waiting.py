"""When to wait for a mail server, for how long, and when to give up."""

from collections import deque
from collections.abc import Callable
from typing import Protocol

from irm.jobs.mail.transport import Fatal, TryLater, Unavailable

_WAITS = (1, 5, 20, 40, 90, 180)
"""In seconds. Four of them outlast a limit on one minute, and all six a limit on five."""
_MOST_SECONDS = 900
"""The most waiting between two deliveries. Graph's longest limit is on ten minutes."""
_MINUTE = 60


class Clock(Protocol):
    """The part of the `time` module that waiting needs."""

    def sleep(self, seconds: float, /) -> None: ...

    def monotonic(self) -> float: ...


class Waiting:
    """All the waits of one mailing. Each delivery starts their count again."""

    def __init__(self, most_a_minute: int | None, clock: Clock, say: Callable[[str], None]) -> None:
        self._most_a_minute = most_a_minute
        self._clock = clock
        self._say = say
        self._delivered_at: deque[float] = deque(maxlen=most_a_minute)
        self._waits = iter(_WAITS)
        self._waited = 0

    def keep_pace(self) -> None:
        """Wait until one more message would not exceed the server's limit on a minute."""
        if len(self._delivered_at) != self._most_a_minute:
            return
        seconds = self._delivered_at[0] + _MINUTE - self._clock.monotonic()
        if seconds >= 1:
            self._say(f"Waiting {seconds:.0f} s, to keep to {self._most_a_minute} a minute.")
        if seconds > 0:
            self._clock.sleep(seconds)

    def note_delivery(self) -> None:
        """Count a message that the server has taken."""
        if self._most_a_minute:
            self._delivered_at.append(self._clock.monotonic())
        self._waits = iter(_WAITS)
        self._waited = 0

    def wait_out(self, failure: TryLater, unit: str) -> bool:
        """Wait before another try, or return False to give this message up.

        Giving up on a server that takes no message at all raises `Fatal`.
        """
        asked = failure.seconds if isinstance(failure, Unavailable) else None
        seconds = asked or next(self._waits, None)
        if seconds and self._waited + seconds <= _MOST_SECONDS:
            self._say(f"{unit}: {failure}. Trying again in {seconds} s.")
            self._waited += seconds
            self._clock.sleep(seconds)
            return True
        if isinstance(failure, Unavailable):
            when = f"in {asked:,} s, as it asks" if asked else "later"
            raise Fatal(f"{failure}. Try {when}")
        return False
