"""From reduced rows and a prior to the numeric problem, and the layout that leads back."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import linalg
from scipy.linalg import blas, lapack

from bayeslasso.arrays import Array
from bayeslasso.data.reduction import Reduction
from bayeslasso.errors import InputError, listing, warn
from bayeslasso.linalg.dense import compress, squared_norms, triangular_factor
from bayeslasso.linalg.implicit import Implicit
from bayeslasso.model.layout import Layout
from bayeslasso.model.problem import Problem
from bayeslasso.priors.choice import Prior
from bayeslasso.priors.partition import Partition

_ROUNDING = 4 * np.finfo(float).eps
_EXACT = 1e-12  # a residual this small, relative to y, is rounding error
_NOISE_FLOOR = 1e-7  # the residual that stands in for it


class CollinearError(InputError):
    """The unpenalised columns do not determine their coefficients."""


def screen(reduction: Reduction, names: Sequence[str], *, intercept: bool, y_must_vary: bool) -> Array:
    """Refuse data that cannot be fitted. Returns which columns say nothing: constant beside an intercept, or zero."""
    if reduction.rows < 2:
        raise InputError(f"A fit needs at least 2 rows with positive weight, but there is {reduction.rows} sample.")
    size = np.maximum(-reduction.low, reduction.high)
    if np.abs(powers := np.frexp(size)[1]).max() > 200:  # of two
        for exponents, limit in ((powers, "1e±100"), ((powers - powers[-1]) / 1.2, "1e±120 of y's")):
            if (extreme := np.flatnonzero((np.abs(exponents) > 332) & (size > 0))).size:
                found = listing([*names, "y"][j] for j in extreme)
                raise InputError(
                    f"The values of {found} are beyond {limit}, too extreme to square. Change their units."
                )
    constant: Array = reduction.high - reduction.low <= _ROUNDING * size if intercept else size == 0
    if constant[-1] and y_must_vary:
        raise InputError(f"y is constant (every row is {reduction.low[-1]:g}), so there is nothing to explain.")
    return constant[:-1]


def assemble(
    reduction: Reduction,
    names: Sequence[str],
    prior: Prior,
    *,
    scale: Array,
    penalized: Array,
    unpenalized: Array,
    intercept: bool,
    normal: tuple[float, float] | None = None,
    partition: Partition | None = None,
    information: float | None = None,
) -> tuple[Problem, Layout]:
    """Build the problem on the columns divided by ``scale``.

    ``penalized`` and ``unpenalized`` index the columns in use. The unpenalised ones and the intercept are integrated
    out, unless ``normal`` gives the mean and variance of their prior. A family without a φ gives a row's
    ``information``, which stands in for the precision when an automatic prior is scaled.
    """
    count, n = len(names), reduction.n
    flat = unpenalized if normal is None else unpenalized[:0]
    columns = np.concatenate([flat, penalized, unpenalized[len(flat) :], [count]])
    units = np.concatenate([scale, [1.0]])[columns]
    rows, mean = reduction.factor, reduction.mean[columns] / units
    inner, inner_units = columns[len(flat) : -1], units[len(flat) : -1]
    offset = np.zeros(count + intercept)
    centred, noisy = intercept and normal is None, information is None
    a0, b0 = (prior.a0, prior.b0) if noisy else (0.0, 0.0)
    if n - len(flat) - centred <= 0 or reduction.rows - centred <= len(flat):
        raise InputError(
            f"{n:g} rows are too few for {len(flat) + centred} unpenalised terms. Add rows, or penalise more columns."
        )

    if isinstance(rows, Implicit):
        rows = rows if centred else Implicit.of(rows.source)
        head, rows, signs = _project(rows[:, columns].times(1 / units), len(flat))
    else:
        rearranged = len(columns) <= count or len(unpenalized) > 0
        rows = np.multiply(rows[:, columns] if rearranged else rows, 1 / units, order="F")
        if not centred:
            rows, rearranged = np.vstack([rows, math.sqrt(n) * mean]), True
        if normal is not None:
            rows = np.insert(rows, -1, np.append(np.zeros(len(rows) - 1), math.sqrt(n)), axis=1)
            inner, inner_units = np.append(inner, count), np.append(inner_units, 1.0)
            rows[:, -1] -= normal[0] * rows[:, len(penalized) : -1].sum(axis=1)
            offset[inner[len(penalized) :]] = normal[0] / inner_units[len(penalized) :]
        spread = math.sqrt(rows[:, -1] @ rows[:, -1])
        rows = triangular_factor(rows) if len(flat) else compress(rows) if rearranged else rows
        head, rows = rows[: len(flat)], np.asfortranarray(rows[len(flat) :, len(flat) :])
        if not (prior.exact_zeros and len(rows) < rows.shape[1]):  # whose backends bound the noise themselves
            rows, rank, residual = _independent(rows)
            if not noisy and rank < rows.shape[1] - 1:  # the row of y's residual would count as an eigenvalue
                rows = np.asfortranarray(rows[:rank])
            if noisy and b0 == 0 and residual <= _EXACT * spread and n - len(flat) - centred > rank:
                b0 = _least_noise(spread)
        signs = _canonical_signs(rows)

    slope, root, log_jacobian = _flat_conditional(head, [names[j] for j in flat], units[: len(flat)])
    if centred:
        slope, root = _add_intercept(slope, root, reduction.mean[flat], mean[len(flat) :], n)
        flat, log_jacobian = np.concatenate([flat, [count]]), log_jacobian - 0.5 * math.log(n)
    offset[flat] = slope[:, -1]
    n -= len(flat)

    if noisy and n + 2 * a0 <= 2:
        warn("With so few rows the coefficients have no finite posterior sd. Read the intervals, or set a0 and b0.")
    partition = partition and replace(partition, probes=partition.probes * signs)
    X = rows[:, : len(penalized)]
    if information is not None:
        X = Implicit.of(X).times(np.full(len(penalized), math.sqrt(information)))
    problem = Problem(
        rows,
        n,
        len(penalized),
        a0,
        b0,
        normal_variance=1.0 if normal is None else normal[1],
        log_jacobian=log_jacobian + reduction.log_jacobian,
        prior=prior.on(X, partition, reduction.n),
    )
    return problem, Layout(offset, inner, signs / inner_units, flat, -slope[:, :-1] * signs, root)


def _project(rows: Implicit, count: int) -> tuple[Array, Implicit, Array]:
    """Project the first ``count`` columns out of the others.

    Returns the first rows of the QR factor, the other columns with their canonical signs, and those signs.
    """
    Q, R = np.linalg.qr(rows[:, :count].toarray())
    rest = rows[:, count:].without(Q)
    head = np.hstack([R, rest.shares[:, rest.shares.shape[1] - count :].T])
    signs = np.copysign(1.0, (rest := rest.settled())[:, -1] @ rest)
    return head, rest.times(signs), signs[:-1]


def _flat_conditional(head: Array, names: list[str], units: Array) -> tuple[Array, Array, float]:
    """From the first rows [R₁₁ R₁₂ r] of the QR factor, return R₁₁⁻¹[R₁₂ r], R₁₁⁻¹ and −ln|R₁₁|."""
    q = len(head)
    if q == 0:
        return head, np.zeros((0, 0)), 0.0
    pivots = np.abs(head.diagonal())
    if (dependent := np.flatnonzero(pivots <= 1e-10 * np.sqrt(squared_norms(head[:, :q])))).size:
        raise CollinearError(
            f"The unpenalised column {names[dependent[0]]!r} is a linear combination of the intercept and "
            f"{listing(names[: dependent[0]])}, so its coefficient is not determined. Drop or penalise it."
        )
    root = lapack.dtrtri(head[:, :q])[0] / units[:, None]
    return root @ head[:, q:], root, -float(np.log(pivots).sum())


def _add_intercept(slope: Array, root: Array, flat_means: Array, means: Array, n: float) -> tuple[Array, Array]:
    """Extend the conditional by the intercept, which is N(ȳ − x̄'β, 1/(nφ)) given every other coefficient."""
    wider = np.zeros((len(root) + 1, len(root) + 1))
    wider[-1, -1] = n**-0.5
    if len(root) == 0:
        return means[None], wider
    wider[:-1, :-1], wider[-1, :-1] = root, -flat_means @ root
    return np.vstack([slope, means - flat_means @ slope]), wider


def _independent(rows: Array) -> tuple[Array, int, float]:
    """Return rows of which none depends on the others, X's rank, and the norm of y's residual."""
    height, size = rows.shape[0], rows.shape[1] - 1
    if height > size:
        rank, residual = size, abs(rows[-1, -1])
    elif lapack.dpstrf(blas.dsyrk(1.0, rows[:, :-1]))[2] == height:
        rank, residual = height, 0.0
    else:  # Dependent rows: set y's residual apart in a row of its own, which keeps the n×n systems well scaled.
        U, singular, _ = linalg.svd(rows[:, :-1], full_matrices=False)
        rank = int((singular > _EXACT * singular[0]).sum())
        rows = U.T @ rows
        residual = float(np.linalg.norm(rows[rank:, -1]))
        if rank < height:
            rows = np.vstack([rows[:rank], np.append(np.zeros(size), residual)])
        rows = np.asfortranarray(rows)
    return rows, rank, residual


def _least_noise(spread: float) -> float:
    """Return a b₀ that keeps φ finite when y is an exact function of the columns."""
    warn(f"The columns fit y exactly, so the noise cannot be estimated. Its sd is set near {_NOISE_FLOOR:g} of y's.")
    return 0.5 * (_NOISE_FLOOR * spread) ** 2


def _canonical_signs(rows: Array) -> Array:
    """Flip columns so that X'y ≥ 0 and rows so that y ≥ 0, in place, and return the columns' signs.

    Negating y or a column then leaves the problem as it was, so that even a sampler's draws mirror exactly.
    """
    signs = np.copysign(1.0, rows[:, -1] @ rows[:, :-1])
    rows[:, :-1] *= signs
    rows *= np.copysign(1.0, rows[:, -1:])
    return signs
