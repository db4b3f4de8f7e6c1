"""The two public data files: where they are, and how they become three series."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import bayeslasso as bl


class DataUnavailable(bl.InputError):
    """A data file could not be had. The message says how to get it."""


@dataclass(frozen=True)
class Source:
    """A file at a pinned address."""

    url: str
    sha256: str

    @property
    def name(self) -> str:
        return self.url.rpartition("/")[2]


AGE_INCOME = Source(
    "https://raw.githubusercontent.com/cran/SemiPar/85280c37a01d525e516a7f66545f097ac43ed128/data/age.income.txt.gz",
    "fbb1804187d4339b5f3fedd9b50d7baf21850f5485f45ae5c16a72af11a5001d",
)
COVID = Source(
    "https://raw.githubusercontent.com/datasets/covid-19/b17ba41762349a2e9325033ca15bb962dafd42fd/data/"
    "countries-aggregated.csv",
    "9201f20f5917872bbb489e3781f5e7b828dc5187ff141a04f85f2805a99bcf64",
)


@dataclass(frozen=True, eq=False)
class Series:
    """Real points. As a scenario it has one data set, itself. ``left_out`` lists the days that have no logarithm.

    A series of log cases also has the ``counts`` of every day.
    """

    name: str
    x: NDArray[Any]
    y: NDArray[np.float64]
    x_label: str
    y_label: str
    placement: str = "quantile"
    left_out: tuple[str, ...] = ()
    counts: pd.Series | None = None

    @property
    def dated(self) -> bool:
        return self.x.dtype.kind == "M"

    def draw(self, rng: np.random.Generator) -> "Series":
        return self


def load(data_dir: Path | None = None) -> tuple[Series, ...]:
    """Return the three series, from the files in ``data_dir`` or else from the user's download cache."""
    workers = pd.read_csv(locate(AGE_INCOME, data_dir), sep=r"\s+")
    counts = pd.read_csv(locate(COVID, data_dir), parse_dates=["Date"])
    age, income = workers["age"].to_numpy(float), workers["log.income"].to_numpy(float)
    return (
        Series("Age and income", age, income, "Age", "Log income", placement="uniform"),
        _daily_cases(counts, "US", "2020-03-01"),
        _daily_cases(counts, "Brazil", "2020-03-10"),
    )


def locate(source: Source, data_dir: Path | None) -> Path:
    """Return the path of a file whose hash has been checked."""
    advice = f"Download {AGE_INCOME.url} and {COVID.url} into one folder, and pass that folder as --data-dir."
    if data_dir is None:
        import pooch

        try:
            downloader = pooch.HTTPDownloader(timeout=15)
            cache = pooch.os_cache("bayeslasso")
            return Path(
                pooch.retrieve(source.url, f"sha256:{source.sha256}", source.name, cache, downloader=downloader)
            )
        except (OSError, ValueError) as error:  # a ValueError is a wrong hash
            raise DataUnavailable(
                f"{source.name} could not be downloaded ({type(error).__name__}). {advice}"
            ) from error
    path = data_dir / source.name
    try:
        content = path.read_bytes()
    except OSError as error:
        raise DataUnavailable(f"Cannot read {path}: {error.strerror}. {advice}") from error
    if hashlib.sha256(content).hexdigest() != source.sha256:
        raise DataUnavailable(f"{path} is not the pinned file: its SHA-256 differs. {advice}")
    return path


def _daily_cases(counts: pd.DataFrame, country: str, first: str) -> Series:
    cumulative = counts[counts["Country"] == country].set_index("Date")["Confirmed"].sort_index()
    daily = cumulative.diff().loc[first:"2020-11-30"]
    left_out, some = tuple(daily.index[daily <= 0].strftime("%Y-%m-%d")), daily[daily > 0]
    x, y = some.index.to_numpy(), np.log(some.to_numpy())
    return Series(f"Covid-19, {country}", x, y, "2020", "Log daily cases", left_out=left_out, counts=daily[daily >= 0])
