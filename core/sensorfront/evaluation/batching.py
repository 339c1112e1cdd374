"""How many designs to put in one call, from what earlier calls have cost."""

import math

_USUAL_SECONDS = 0.5
"""The most work that one call should hold, since a crash loses the call in hand."""
_LONG_SECONDS = 30.0
"""The most that a call should take in order to spread a fixed cost over more designs."""
_FIXED_COSTS_IN_A_CALL = 10
"""A call may take so many times its fixed cost, which is then a tenth of the whole."""
_GROWTH = 128
_FURTHER_TRIALS = (4, 16, 64, 256)
"""Only calls of two sizes can tell the fixed cost from the rest, so the second call tries two
designs. It may be slow by chance, so two are tried again after so many calls."""


class BatchSizer:
    """Chooses the size of calls, taking each to cost a fixed time and a time for each design.

    Args:
        batch: A size that the study asks for, which then stands.
        timeout: The seconds that one design may take, within which a whole call should stay.
    """

    def __init__(self, batch: int | None = None, timeout: float | None = None) -> None:
        self._batch = batch
        self._timeout = timeout or math.inf
        self._rows = self._seconds = 0.0
        self._calls = self._largest = 0
        self._quickest = math.inf
        self._latest_by_size: dict[int, tuple[int, float]] = {}
        """The designs and the seconds of the latest call, for each power of two of designs."""

    def measure(self, rows: int, seconds: float) -> None:
        """Take note of a finished call. Older calls count for less and less.

        Args:
            rows: How many designs it held.
            seconds: How long it took.
        """
        memory = 0.7 if rows <= self._largest else 0.0  # smaller calls understate the rate
        self._rows, self._seconds = memory * self._rows + rows, memory * self._seconds + seconds
        self._calls += 1
        self._largest = max(self._largest, rows)
        self._quickest = min(self._quickest, seconds)
        self._latest_by_size[rows.bit_length()] = rows, seconds

    def size(self) -> int:
        """The size of the next call.

        Returns:
            The most designs that it should hold.
        """
        if self._batch or not self._largest:
            return self._batch or 1
        is_quick = _FIXED_COSTS_IN_A_CALL * self._quickest < _USUAL_SECONDS
        fixed = 0.0 if is_quick else self._fixed_seconds()
        spreading = min(_FIXED_COSTS_IN_A_CALL * fixed, max(_LONG_SECONDS, 2 * fixed))
        seconds = min(max(_USUAL_SECONDS, spreading), self._timeout / 4)
        size = int(min(seconds * self._rows / max(self._seconds, 1e-9), _GROWTH * self._largest))
        is_trial = self._largest == 1 or self._calls in _FURTHER_TRIALS
        if is_trial and self._quickest < min(_LONG_SECONDS, self._timeout / 8):
            return max(size, 2)
        return max(size, 1)

    def _fixed_seconds(self) -> float:
        """Where the line through the largest call and a small one meets a call of no designs.

        Two calls of nearly the same size would not do: the slope between them is mostly chance.
        The small one is the quicker of the two smallest, since the first may have warmed up.
        """
        *smaller, (many, long) = sorted(self._latest_by_size.values())
        if not smaller:
            return 0.0
        few, short = min(smaller[:2], key=lambda call: call[1])
        each = max((long - short) / (many - few), 0.0)
        fixed = short - each * few
        # Designs differ in cost, so a small share may be no more than chance.
        return min(fixed, self._quickest) if fixed > short / 2 else 0.0
