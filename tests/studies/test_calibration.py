import numpy as np
import pandas as pd

from bayeslasso.families import FAMILIES
from bayeslasso.priors.choice import PRIORS
from studies import calibration


def test_it_covers_every_prior_with_every_family_and_additive_models_with_each():
    models = [cell.model for cell in calibration.cells() if cell.method.startswith("Gibbs")]
    found = {(type(model).__name__, model.prior.name, model.family) for model in models}
    assert found >= {("LinearModel", prior, family) for prior in PRIORS for family in FAMILIES}
    assert found >= {("AdditiveModel", prior, "gaussian") for prior in PRIORS}
    assert found >= {("AdditiveModel", "sparse", family) for family in FAMILIES}


def test_intervals_that_are_all_a_little_too_wide_fail():
    ranks = pd.DataFrame(np.random.default_rng(0).beta(1.15, 1.15, (400, 40))).add_prefix("x")
    found = calibration.summarize(ranks)
    assert (found["worst"], found["p_value"] < 1e-6) == ("β, 50%", True)


def test_the_folder_counts_the_fits_that_failed(tmp_path):
    cell = calibration.cells()[0]
    calibration.write(
        tmp_path, [(cell._replace(replicates=30), calibration._batch(cell.model, "VB", (0, 0)))], quick=True
    )
    assert "| gaussian | VB | 25 | 5 | 0% |" in (tmp_path / "README.md").read_text("utf-8")
    assert (tmp_path / "regression.png").exists()
