"""The texts with a fixed meaning in a cell."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_ABSENT = (
    *("", "na", "n/a", "n.a.", "nan", "-nan", "nat", "null", "<na>", "\\n"),
    *("#n/a", "#nv", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!", "#spill!", "#calc!", "#error!"),
)
MISSING = frozenset(spelling for word in _ABSENT for spelling in (word, word.upper())) | {"NaN", "NaT", "Null"}
# These mean "missing" among numbers or dates, but among labels they can be a level.
PLACEHOLDERS = frozenset(("-", "--", "–", "—", ".", "..", "?", "None", "none", "NONE"))
TRUTH = {
    "true": 1.0,
    "false": 0.0,
    "wahr": 1.0,
    "falsch": 0.0,
    "vrai": 1.0,
    "faux": 0.0,
    "verdadero": 1.0,
    "falso": 0.0,
}
TOTAL = (
    r"(?i)^((grand|sub)[ -]?)?(totals?|totale|totaal|totaux|overall|sum|summe|summa|suma|somme|gesamt(summe)?)"
    r"\s*(\(.*\))?:?$"
)


def among(cells: pa.Array, texts: frozenset[str]) -> np.ndarray:
    """Return which cells are one of the texts."""
    return pc.is_in(cells, pa.array(list(texts), cells.type)).to_numpy(zero_copy_only=False)
