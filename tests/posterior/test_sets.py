import numpy as np
import pytest

import bayeslasso as bl
from tests.support import seeded_fit


def linked(groups, size, effect, backend="gibbs"):
    rng = np.random.default_rng(0)
    alike = np.repeat(rng.standard_normal((200, groups)), size, axis=1) + 0.003 * rng.standard_normal(
        (200, groups * size)
    )
    X = np.hstack([alike, rng.standard_normal((200, 50))])
    y = effect * alike[:, ::size].sum(axis=1) + rng.standard_normal(200)
    return seeded_fit(bl.LinearModel(X, y, prior="sparse"), backend).credible_sets()


@pytest.mark.parametrize(
    ("groups", "size", "backend"), [(1, 150, "gibbs"), (3, 80, "gibbs"), (1, 1000, "gibbs"), (2, 150, "vb")]
)
def test_an_effect_among_many_nearly_identical_columns_has_one_set(groups, size, backend):
    sets = linked(groups, size, 1, backend)
    assert sorted(sorted({int(name[1:]) // size for name in members}) for members in sets) == [
        [k] for k in range(groups)
    ]
    assert all(0.85 * size < len(members) < size for members in sets)


def test_such_columns_without_an_effect_have_none():
    assert linked(2, 150, 0) == []
