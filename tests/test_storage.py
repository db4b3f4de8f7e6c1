import json
import re

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayeslasso as bl
from bayeslasso.priors.choice import PRIORS
from bayeslasso.storage.netcdf import FORMAT_VERSION
from tests.fixtures.make import description, examples, results, versions
from tests.support import (
    CONSTANT,
    EP_DOUBTS,
    FIXTURES,
    ROOT,
    allowing,
    az,
    diabetes,
    regression,
    seeded_fit,
    short_fit,
    short_runs,
)

EXAMPLES = examples()


@pytest.mark.parametrize("name", EXAMPLES)
@allowing(CONSTANT, EP_DOUBTS, "The baseline of")
def test_everything_is_restored_exactly(name, tmp_path):
    make, rows = EXAMPLES[name]
    original = make()
    original.save(tmp_path / "first.nc")
    bl.load(tmp_path / "first.nc").save(tmp_path / "second.nc")
    loaded = bl.load(tmp_path / "second.nc")
    assert type(loaded) is type(original)
    assert repr(loaded) == repr(original)
    assert results(loaded, rows) == results(original, rows)
    opened = az.from_netcdf(tmp_path / "first.nc")
    shown, every = opened.posterior["beta"], loaded.to_arviz().posterior["beta"]
    behind = getattr(loaded, "posterior", loaded)
    curved = behind.model.spec.design.curved[pd.Index(behind.model.names).get_indexer(every["coef"])]
    left_out = max(curved.sum() - 10, 0) if behind.inference.selects_terms else 0
    assert shown.sizes["coef"] == min(every.sizes["coef"] - left_out, 200)
    np.testing.assert_array_equal(shown, every.sel(coef=shown["coef"]))


@pytest.mark.parametrize(
    ("name", "version"),
    [(name, version) for name in EXAMPLES for version in versions(name)],
)
@short_runs
def test_files_of_every_format_version_open(name, version):
    folder = FIXTURES / f"format-{version}"
    loaded, saved = bl.load(folder / f"{name}.nc"), json.loads((folder / f"{name}.json").read_text())
    found, expected = results(loaded, EXAMPLES[name][1]), saved["results"]
    assert description(loaded) == saved["description"]
    assert found.keys() == expected.keys()
    for key, values in expected.items():
        # A refit is a new climb, which stops at VB's tolerance.
        assert found[key] == pytest.approx(values, rel=1e-4 if key == "refit" else 1e-7, abs=1e-9), key
    assert np.isfinite(getattr(loaded, "fit", loaded).refit().summary()["mean"]).all()


def test_each_format_version_has_files():
    assert {version for name in EXAMPLES for version in versions(name)} == set(range(1, FORMAT_VERSION + 1))


@allowing(EP_DOUBTS)
def test_a_wide_fit_is_restored(tmp_path):
    X, y = regression(10, 30)
    fit = seeded_fit(bl.LinearModel(X, y), "ep")
    fit.save(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(bl.load(tmp_path / "fit.nc").predict(X), fit.predict(X), check_exact=True)


@pytest.fixture
def saved(tmp_path):
    short_fit(diabetes(), "gibbs", draws=50).save(tmp_path / "fit.nc")
    return tmp_path / "fit.nc"


def edit(path, change):
    with h5py.File(path, "r+") as file:
        change(file)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda path: path.unlink(), "no such file"),
        (lambda path: path.write_bytes(b""), "not a saved"),
        (lambda path: path.write_text("a,b\n1,2\n"), "not a saved"),
        (lambda path: path.write_bytes(path.read_bytes()[:-2000]), "truncated"),
        (lambda path: xr.Dataset({"a": 1}).to_netcdf(path, engine="h5netcdf"), "not a saved"),
        (
            lambda path: edit(path, lambda file: file.attrs.create("bayeslasso_format_version", 99)),
            "version 99.*Upgrade",
        ),
        (lambda path: edit(path, lambda file: file["bayeslasso/array_0"].__setitem__(0, 5.0)), "checksum"),
        (lambda path: edit(path, lambda file: file.__delitem__("bayeslasso/array_1")), "damaged"),
    ],
)
def test_a_bad_file_is_named(saved, damage, message):
    damage(saved)
    with pytest.raises(bl.InputError, match=message):
        bl.load(saved)


@pytest.mark.parametrize("room", [0, 1000, 30_000])
def test_a_failed_write_leaves_the_old_file(saved, room):
    resource = pytest.importorskip("resource")
    before, fit, limits = saved.read_bytes(), bl.fit(diabetes()), resource.getrlimit(resource.RLIMIT_FSIZE)
    fit.to_arviz()  # whatever is imported or cached on the way is written now
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
    try:
        with pytest.raises(bl.InputError, match=r"Cannot write .*fit\.nc: File too large"):
            fit.save(saved)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]
    with pytest.raises(bl.InputError, match="does not exist"):
        fit.save(saved.parent / "absent" / "fit.nc")


def document(path):
    with h5py.File(path) as file:
        return json.loads(file["bayeslasso/document"][:].tobytes())


def key_paths(node, start=""):
    if isinstance(node, list):
        return set().union(*(key_paths(item, start) for item in node))
    if not isinstance(node, dict) or "array" in node or start.endswith(("info", "options", "stats", "path")):
        return set()
    return {start + "/" + key for key in node}.union(*(key_paths(v, start + "/" + key) for key, v in node.items()))


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_keys_written_are_the_fixtures_and_are_documented(name, tmp_path):
    kept = FIXTURES / f"format-{versions(name)[-1]}" / f"{name}.nc"
    bl.load(kept).save(tmp_path / "again.nc")
    keys = key_paths(document(tmp_path / "again.nc"))
    rebuilt = "/reduction/" if any(key.endswith("/waves") for key in keys) else "^$"
    rebuilt += "|/settings/[gh]0" * any(key.endswith("/slabs") for key in keys)
    assert keys >= {key for key in key_paths(document(kept)) if not re.search(rebuilt, key)}
    words = set(re.findall(r"`(\w+)`", (ROOT / "docs" / "saved-fits.md").read_text("utf-8")))
    assert {key.rsplit("/")[-1] for key in keys if not re.search("/(settings|parameters)/", key)} <= words


@pytest.mark.parametrize("path", sorted((FIXTURES / "format-1").glob("*.nc")), ids=lambda path: path.stem)
def test_a_migrated_file_is_saved_whole(path, tmp_path):
    old, rows = bl.load(path), EXAMPLES[path.stem][1]
    old.save(tmp_path / "new.nc")
    new = bl.load(tmp_path / "new.nc")
    assert (results(new, rows), description(new)) == (results(old, rows), description(old))


def test_a_prior_from_a_later_release_is_named(saved, monkeypatch):
    monkeypatch.delitem(PRIORS, "lasso")
    with pytest.raises(bl.InputError, match=r"uses 'lasso'.*Upgrade"):
        bl.load(saved)


def test_a_nul_in_a_name_or_a_label_is_saved(tmp_path):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"a\0b": rng.normal(size=30), "g": ["x\0y", "z", "w"] * 10, "y\0": rng.normal(size=30)})
    fit = bl.fit(bl.AdditiveModel("`y\0` ~ s(`a\0b`) + g", frame, prior=None), "vb")
    fit.save(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(bl.load(tmp_path / "fit.nc").summary(), fit.summary())
