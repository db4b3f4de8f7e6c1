"""What the estimators share: data checked as the models do it, and then as scikit-learn expects."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, is_classifier
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from bayeslasso.arrays import Array, is_sparse
from bayeslasso.data.inputs import Table, as_vector, common_index, plain
from bayeslasso.data.observations import as_sample_weight
from bayeslasso.errors import InputError


class Estimator(BaseEstimator):
    """It takes arrays, frames and sparse matrices."""

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _training_data(self, X: Any, y: Any, sample_weight: Any, precision: Any) -> tuple[Table, Array, dict[str, Any]]:
        """Check as the models do, and then as scikit-learn expects. NaN in X is left to the model, which names it."""
        index = common_index(X=X, y=y, sample_weight=sample_weight, precision=precision)
        X, y = unless_sparse(X), plain(y)
        numeric = not is_classifier(self)
        if numeric and (values := np.asarray(y)).dtype.kind in "fO" and values.shape[1:] in ((), (1,)) and values.ndim:
            as_vector(y, "y")
        values, y = self._validated(X, y, y_numeric=numeric, ensure_all_finite=False, ensure_min_samples=2)
        weights = as_sample_weight(sample_weight, len(y))
        return _labelled(values, X, index), y, {"weights": weights, "precision": precision}

    def _new_data(self, X: Any, precision: Any, *, finite: bool = True) -> Table:
        check_is_fitted(self)
        index, X = common_index(X=X, precision=precision), unless_sparse(X)
        return _labelled(self._validated(X, reset=False, ensure_all_finite=finite), X, index)

    def _validated(self, *data: Any, **options: Any) -> Any:
        try:
            return validate_data(self, *data, accept_sparse="csr", **options)
        except ValueError as error:
            raise InputError(str(error)) from error


def unless_sparse(X: Any) -> Any:
    return X if is_sparse(X) else plain(X)


def _labelled(values: Array, X: Any, index: pd.Index | None) -> Table:
    """Give checked values the labels that they came with."""
    return pd.DataFrame(values, index, X.columns) if isinstance(X, pd.DataFrame) else values


def mean_and_sd(table: pd.DataFrame) -> tuple[Array, Array]:
    return table["mean"].to_numpy(copy=True), table["sd"].to_numpy(copy=True)
