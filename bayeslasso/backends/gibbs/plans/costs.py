"""About how long a sweep over sets takes. It decides the length of a burst, and when a run has spent its budget."""

from typing import NamedTuple

from bayeslasso.linalg.columns import Columns


class Work(NamedTuple):
    """A sweep has so many ``candidates``, of which some are ``active``, beside the columns of ``whole`` blocks.

    Of those, only the ``dense`` ones need a full factorisation. It makes so many ``rounds`` of moves with β integrated
    out, ``passes`` of one coefficient at a time, and ``corrections``.
    """

    candidates: float
    active: int
    whole: int
    dense: int
    rounds: int
    passes: int
    corrections: float

    def seconds(self, data: Columns, has_gram: bool, most: int) -> float:
        """Estimate its time, if sets of at most ``most`` are factorised."""
        p = len(data.squares)
        rows = 4 * len(data.rows) / max(p, 1) or len(data.y)
        each = 6e-9 + 1.5e-10 * (self.active + self.whole) + (0 if has_gram else 3e-10 * rows)
        small = (5 + self.active * self.rounds) * each * (self.active <= most)
        large = self.passes * (7e-8 + 3e-10 * rows)
        blocks = self.whole * (4e-7 + 1e-10 * self.dense * (self.whole + self.candidates / 2))
        correcting = self.corrections * len(data.y) * (5e-9 + 3e-10 * (min(self.active, most) + self.whole))
        return 1e-6 + 1e-9 * p + blocks + self.candidates * (small + large) + correcting
