"""Fitting a model, and the result of every backend."""

import os
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayeslasso.arrays import Array
from bayeslasso.backends.running import infer
from bayeslasso.comparison.folds import kfold
from bayeslasso.errors import InputError
from bayeslasso.model.models import Model, spec_of
from bayeslasso.posterior import checks, effects, export, importance, rules, sets, slopes
from bayeslasso.posterior.analytic import Analytic
from bayeslasso.posterior.inference import Inference
from bayeslasso.reporting import panels, plots, printed
from bayeslasso.results.answers import Answers
from bayeslasso.storage import saving

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def fit(model: Model, backend: str | None = None, *, random_seed: Any = None, **options: Any) -> "Fit":
    """Compute the posterior of ``model``.

    Args:
        model: A ``LinearModel``, an ``AdditiveModel`` or a ``SplineModel``.
        backend: "vb", "ep", "gibbs", "pymc", or a registered name. By default "vb" for the Gaussian lasso, and
            otherwise "gibbs".
        random_seed: An integer or a NumPy generator. The global random state is never used.
        **options: For "vb" and "ep": tol, max_iter, cores. For "gibbs" and "pymc": draws, tune, chains, cores, thin,
            progressbar. "gibbs" also has scan, and "pymc" has target_accept and sampler.
    """
    return Fit(model, infer(spec_of(model), backend, random_seed, options))


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Answers):
    """The posterior of ``model``, in the user's units. ``fit``, ``from_arviz`` and ``load`` make one."""

    model: Model
    inference: Inference

    @property
    def _asked(self) -> Inference:
        return self.inference

    @property
    def backend(self) -> str:
        """The backend's name."""
        return self.inference.backend

    @property
    def random_seed(self) -> int:
        """The seed that reproduces the fit, also when none was given."""
        return self.inference.random_seed

    @property
    def seconds(self) -> float:
        """The time that fitting took, without ``compile_seconds``."""
        return self.inference.seconds

    @property
    def compile_seconds(self) -> float:
        """The time spent importing the backend, and compiling or loading compiled code."""
        return self.inference.compile_seconds

    @property
    def converged(self) -> bool:
        """False if anything was found that makes the result doubtful. ``diagnostics["warnings"]`` says what."""
        return not self.inference.posterior.faults

    @property
    def diagnostics(self) -> dict[str, Any]:
        """What the backend reported, such as "r_hat", "divergences", "iterations" or "scan", and any "warnings"."""
        return self.inference.diagnostics

    @property
    def checks(self) -> list[str]:
        """A sentence for each thing that the residuals contradict, with its remedy.

        They look for heavy tails, a variance that changes, correlation, overdispersion, and a y of the wrong kind. A
        model built from chunks has no residuals, and so no checks.
        """
        return list(self._checks)

    @cached_property
    def _checks(self) -> list[str]:
        return checks.residual_checks(self.inference)

    @property
    def elbo(self) -> float | None:
        """VB's lower bound on the log evidence. Improper priors add no constant, so compare fits that share them."""
        return self.inference.posterior.info.get("elbo")

    @property
    def elbo_trace(self) -> Array | None:
        """The ELBO after each iteration of VB."""
        return getattr(self.inference.posterior, "elbo_trace", None)

    @property
    def log_evidence(self) -> float | None:
        """EP's estimate of ln p(y), with the same constants as ``elbo``."""
        return self.inference.posterior.info.get("log_evidence")

    @property
    def variational(self) -> dict[str, Any] | None:
        """VB's under the lasso: q(φ) = Ga(a, b), q(λ) = Ga(g, h), q(βⱼ | φ) = N(mⱼ, cⱼ/φ) and q(τⱼ) = GIG(½, d, fⱼ).

        m, c and f are Series over the penalised coefficients, on the standardised scale.
        """
        spec, view = self.inference.spec, self.inference.view
        if not isinstance(view, Analytic) or (q := view.variational) is None:
            return None
        labels = spec.design.labelled(spec.names[j] for j in spec.penalized)
        return q | {name: pd.Series(q[name], labels, copy=True) for name in "mcf"}

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """Return the mean, sd and equal-tailed interval of each coefficient, the intercept, φ and the prior's scale."""
        return self.inference.summary(prob)

    def covariance(self) -> pd.DataFrame:
        """Return the posterior covariance of the coefficients and the intercept."""
        return self.inference.covariance()

    def predict(
        self,
        X: Any = None,
        *,
        prob: float = 0.95,
        kind: str = "observation",
        return_sd: bool = False,
        precision: Any = None,
        offset: Any = None,
        trials: Any = None,
        groups: bool = True,
    ) -> pd.DataFrame:
        """Return the mean and interval of a new "observation" at each row of X, of its "mean", or of the "link".

        The first two are on the scale of y. The link is the linear predictor, such as the log odds, with its offset.
        Frames are aligned by column name. Without X, the training rows are used, with all that came with them.

        ``precision``, ``offset`` and ``trials`` are one number or one for each row. If the model took one as the name
        of a column, it is looked for in X. Otherwise a new row has the mean precision, one trial, so that its mean is a
        probability, and an offset of 0, with a warning if the model has one.

        With random effects, a level that the model has not seen is a new draw from their population. ``groups=False``
        sets them all to zero, and needs none of their columns.

        With correlated noise, an observation at a new time is given the residuals next to it in its series. One at a
        time that was observed is of a new series, as all are with ``groups=False``. The mean is the curve alone.
        """
        roles = {"precision": precision, "offset": offset, "trials": trials}
        return self.inference.predict(X, prob, kind, sd=return_sd, groups=groups, **roles)

    def derivative(
        self,
        x: Any = None,
        *,
        term: Hashable | None = None,
        prob: float = 0.95,
        kind: str | None = None,
        offset: Any = None,
    ) -> pd.DataFrame:
        """Return the mean and interval of the slope of the "mean" or the "link", per unit of x (or per day).

        ``term`` names the variable, unless the model is one smooth. The slope is through every term that reads it.
        ``x`` holds its values, or is a frame of whole rows. By default the slope is of the mean wherever x determines
        that, and otherwise of the link. Any random effects are zero.
        """
        return slopes.derivative(self.inference, x, term, prob, kind, offset)

    @property
    def inclusion(self) -> pd.Series:
        """The probability that each coefficient is not zero, under the sparse prior.

        For a product's lower term it is that of its effect where the product's other numbers are at their means.
        """
        names, view = self.model.names, self.inference.sparse_view("An inclusion probability")
        return pd.Series(
            view.inclusion[: len(names)], self.inference.spec.design.labelled(names), name="inclusion", copy=True
        )

    @property
    def terms(self) -> pd.DataFrame:
        """The probabilities that each term is "absent", "linear" and "curved", under the sparse prior."""
        return effects.term_table(self.inference)

    @property
    def groups(self) -> pd.DataFrame:
        """The mean, sd and 95% interval of the random effects' sds and correlations, and of the noise's sd."""
        return effects.group_table(self.inference, 0.95)

    def effect(self, term: Hashable, x: Any = None, *, prob: float = 0.95) -> pd.DataFrame:
        """Return the mean and interval of one term's part of the link, which averages zero over the training rows.

        ``x`` holds values of the term's variable, or is a frame of rows. By default it covers the range or the levels.
        A random effect, such as "(1 | g)", gives each level's departure from the population.
        """
        return effects.effect(self.inference, term, x, prob)

    def credible_sets(self, prob: float = 0.95) -> list[list[Hashable]]:
        """Return small groups of correlated columns, each of which holds an effect with at least this probability."""
        labels = self.inference.spec.design.labelled(self.model.names)
        return [labels[members].tolist() for members in sets.credible_sets(self.inference, prob)]

    def select(self, rule: str = "bf", *, cost_ratio: float = 3, prob: float = 0.5, level: float = 0.1) -> pd.Series:
        """Return True for each coefficient to keep. Unpenalised ones always are, and constant columns never.

        "bf" keeps βⱼ when its Bayes factor against zero exceeds ``cost_ratio``; "ci" when its central ``prob``
        interval excludes zero; "sn" when it lies within one sd of zero with probability at most ``prob``.

        Under the sparse prior these apply to βⱼ given that it is not zero, and its odds of that must exceed
        ``cost_ratio`` too. "fdr" keeps the most whose expected share of zeros and wrong signs is within ``level``.
        """
        labels = self.inference.spec.design.labelled(self.model.names)
        return pd.Series(rules.select(self.inference, rule, cost_ratio, prob, level), labels, name="selected")

    def refit(self, keep: Any = "bf", **options: Any) -> "Fit":
        """Fit again on the columns that a rule, booleans or a list of names keeps, with the same backend and settings.

        The new intervals treat the selection as known in advance.
        """
        self.inference.require_backend("A refit")
        model = self.model.subset(rules.select(self.inference, keep) if isinstance(keep, str) else keep)
        return fit(model, self.backend, **{"random_seed": self.random_seed, **self.inference.options, **options})

    def pareto_k(self, *, draws: int = 4000) -> float:
        """Return the Pareto k̂ of an approximation's importance weights, and warn if it is above 0.7."""
        if not isinstance(view := self.inference.view, Analytic):
            raise InputError(
                'Pareto k̂ checks an approximation to the Gaussian lasso, by "vb" or "ep". Else use compare().'
            )
        return importance.pareto_k(view, draws, self.inference.rng("importance"))

    def kfold(self, folds: int = 10, *, by: Any = None) -> Any:
        """Cross-validate by fitting again without each fold. The result has ``elpd``, and ``az.compare`` takes it.

        ``by`` is a column's name, or a label for each row. Each group is then left out whole, and there are at most as
        many folds as groups. All fits of the same rows get the same folds.
        """
        return kfold(self.inference, folds, by)

    def to_arviz(
        self,
        *,
        log_likelihood: bool = False,
        posterior_predictive: bool = False,
        prior: bool = False,
        log_prior: bool = False,
        draws: int | None = None,
    ) -> export.Container:
        """Return an InferenceData under ArviZ 0.x, or a DataTree under 1.x, with the groups that are asked for.

        ``prior`` adds the prior predictive too. What has an improper prior is held there at its posterior mean.
        An approximation gives ``draws`` independent draws (4,000 by default) as one chain, which has no R-hat.
        """
        pointwise = {"log_likelihood": log_likelihood, "posterior_predictive": posterior_predictive}
        asked = pointwise | {"prior": prior, "log_prior": log_prior}
        return export.to_arviz(self.inference, draws, [group for group, wanted in asked.items() if wanted])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one netCDF file, which ``load`` restores and ArviZ opens. An old file survives a failed write."""
        saving.save(path, self.inference)

    def plot(
        self,
        ax: Any = None,
        *,
        prob: float = 0.95,
        rule: str = "bf",
        cost_ratio: float = 3,
        level: float = 0.1,
        residuals: bool = False,
    ) -> Any:
        """Draw the coefficients' intervals, or a spline's curve and knots, marking what ``rule`` keeps.

        An additive model has a panel for each term. ``ax`` and the result are then an array of axes.
        ``residuals`` adds the partial residuals to those panels, and gives a linear model the same.
        """
        design = self.inference.spec.design
        if design.formula or (residuals and not design.curve):
            return panels.plot_terms(self.inference, ax, prob, residuals)
        return plots.plot_fit(self.inference, ax, prob, rule, cost_ratio, level)

    def plot_elbo(self, ax: "Axes | None" = None) -> "Axes":
        """Draw VB's ELBO against the iteration."""
        if self.elbo_trace is None:
            raise InputError(f'Only the "vb" backend has an ELBO, and this fit is by {self.backend!r}.')
        return plots.plot_elbo(self.elbo_trace, ax)

    def __repr__(self) -> str:
        return printed.text(self.inference, repr(self.model), self.checks)

    def _repr_html_(self) -> str:
        return printed.html(self.inference, repr(self.model), self.checks)
