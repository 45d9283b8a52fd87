"""Counting a camera's pictures against its shots, as some save two or more for each."""

import math
from collections import deque

_FIRST_WAIT_S = 2.0


class PictureTally:
    """Learns how many pictures a shot gives, and so whether the last shot has more to come.

    A picture that is taken for a shot's own is that shot's first. Any other is a spare.
    """

    def __init__(self, timeout_s: float) -> None:
        """`timeout_s` is the longest that a spare may follow its shot's first picture."""
        self._timeout_s = timeout_s
        self._per_shot = 1
        self._owed_s: deque[float] = deque()  # the shot of each spare that has yet to come
        self._shots = self._spares = 0
        self._shot_s = self._learning_until_s = -math.inf

    @property
    def saves_spares(self) -> bool:
        """Whether they are the rule. An odd one may be a photo that the pilot took."""
        return self._spares >= max(2, self._shots / 2)

    def is_owed(self, now_s: float) -> bool:
        """Whether the next picture is expected to be a spare."""
        # By the oldest, or in a quick series one that never comes would be expected for ever.
        return bool(self._owed_s) and now_s < self._owed_s[0] + self._timeout_s

    def is_settled(self, now_s: float) -> bool:
        """Whether the next picture can be taken for a new shot's."""
        return not self.is_owed(now_s) and now_s >= self._learning_until_s

    def add_shot(self, now_s: float) -> None:
        if not self.is_owed(now_s):  # any that never came are not expected again
            self._per_shot = max(1, self._per_shot - len(self._owed_s))
            self._owed_s.clear()
        if not self._shots:
            self._learning_until_s = now_s + min(_FIRST_WAIT_S, self._timeout_s)
        self._shots, self._shot_s = self._shots + 1, now_s
        self._owed_s.extend([now_s] * (self._per_shot - 1))

    def add_spare(self, seen_s: float) -> None:
        if seen_s > self._shot_s + self._timeout_s:  # too late to be of that shot
            return
        self._spares += 1
        if self._owed_s:
            self._owed_s.popleft()
        else:
            self._per_shot += 1
            self._learning_until_s = seen_s + self._timeout_s
