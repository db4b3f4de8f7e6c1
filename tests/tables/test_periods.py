import pandas as pd
import pytest

from bayeslasso.errors import BayesLassoWarning, InputError

MONTHS = pd.date_range("2019-10-01", periods=15, freq="MS")
QUARTERS = pd.date_range("2019-01-01", periods=9, freq="QS")
WEEKS = pd.date_range("2020-11-30", periods=8, freq="7D")  # through 2020's week 53


def table(cells, name="when"):
    return f"{name},n\n" + "".join(f'"{cell}",{row}.5\n' for row, cell in enumerate(cells))


def spelt(form, dates):
    weekly = dates is WEEKS
    return [
        form.format(
            y=day.isocalendar().year if weekly else day.year,
            s=day.year % 100,
            n=day.week if weekly else day.quarter if dates is QUARTERS else day.month,
            b=day.strftime("%b"),
            r=["I", "II", "III", "IV"][day.quarter - 1],
        )
        for day in dates
    ]


def cases(months, quarters, weeks):
    groups = zip((months, quarters, weeks), (MONTHS, QUARTERS, WEEKS), ("months", "quarters", "weeks"), strict=True)
    return [pytest.param(form, dates, unit, id=form) for forms, dates, unit in groups for form in forms.split("|")]


@pytest.mark.parametrize(
    ("form", "dates", "unit"),
    cases(
        "{y}M{n:02}|{y}m{n}|{y}-M{n:02}|{y} M{n:02}|M{n:02} {y}|{y}MM{n:02}|{y}-{n:02}|{n}/{y}"
        "|{y} {b}|{b}{y}|{y}年{n}月",
        "{y}Q{n}|{y}-Q{n}|{y} q{n}|{y}:Q{n}|Q{n} {y}|Q{n}/{y}|{n}Q{y}|{y}K{n}|{y}-T{n}|{y}Q0{n}"
        "|{y}-{r}|{n}. Quartal {y}|{y} Quarter {n}",
        "{y}-W{n:02}|{y}W{n}|{y}-W{n:02}-1|{y}W{n:02}1|W{n:02} {y}|Week {n}, {y}|KW {n}/{y}|{y}U{n:02}",
    ),
)
def test_spelt_periods_are_their_first_days(read, form, dates, unit):
    assert read(table(spelt(form, dates)))["when"].tolist() == dates.tolist()


@pytest.mark.parametrize(
    ("form", "dates", "unit"),
    cases(
        "{y}{n:02}|{y}.{n:02}|{n:02}.{y}",
        "{y}{n}|{y}0{n}|{y}.{n}|{y}-{n}|{y}KW0{n}",
        "{y}{n:02}|{y}-{n:02}|{y}KW{n:02}",
    ),
)
def test_the_unit_of_bare_digits_is_stated(read, form, dates, unit):
    with pytest.warns(BayesLassoWarning, match=f"read as {unit}"):
        assert read(table(spelt(form, dates)))["when"].tolist() == dates.tolist()


@pytest.mark.parametrize(
    "cells",
    [range(200001, 200041), (20191, 20192, 20194), (190010, 200005, 205003, 199912, 201101), (2019.1, 2019.5, 2020.0)],
)
def test_codes_and_amounts_stay_numbers(read, cells):
    assert read(table(cells))["when"].tolist() == list(cells)


@pytest.mark.parametrize(("name", "date"), [("date", "2019-03-01"), ("week", "2019-01-14")])
def test_a_name_makes_one_period_plausible(read, name, date):
    with pytest.warns(BayesLassoWarning, match=date):
        assert read(table([201903], name))[name].tolist() == [pd.Timestamp(date)]


@pytest.mark.parametrize("cell", ["2019M13", "2019Q5", "2019-W53"])
def test_a_period_that_does_not_exist_is_named(read, cell):
    with pytest.raises(InputError, match=f"'{cell}' on line 4"):
        read(table(["2019M01", "2019M02", cell]))


@pytest.mark.parametrize("form", ["{}-{:02}", "{}/{:02}", "FY{}-{:02}", "{}-20{:02}"])
@pytest.mark.parametrize("years", [range(2000, 2007), range(2008, 2020)])
def test_fiscal_years_are_not_months(read, form, years):
    with pytest.warns(BayesLassoWarning, match="fiscal years"):
        found = read(table(form.format(year, year % 100 + 1) for year in years))["when"]
    assert found.tolist() == [pd.Timestamp(year, 1, 1) for year in years]


@pytest.mark.parametrize("form", ["%m/%d/%y", "%d.%m.%y", "%d-%b-%y", "%b-%y", "Q1 %y"])
@pytest.mark.parametrize("years", [range(1950, 1990), range(1935, 1960), range(1960, 2025), range(1905, 1995)])
def test_two_digit_years_stay_together_and_are_stated(read, form, years):
    with pytest.warns(BayesLassoWarning, match=f"from {years[0]} to {years[-1]}"):
        found = read(table(pd.Timestamp(year, 1, 15).strftime(form) for year in years))["when"]
    assert found.dt.year.tolist() == list(years)


@pytest.mark.parametrize("between", ["-", "", " ", " '"])
def test_a_month_with_a_day_or_a_year(read, between):
    with pytest.raises(InputError, match="on line 2 is ambiguous"):
        read(table(pd.date_range("2024-01-01", periods=70).strftime(f"%b{between}%d")))
    with pytest.warns(BayesLassoWarning, match="is 2019-10-01"):
        assert read(table(MONTHS.strftime(f"%b{between}%y")))["when"].tolist() == MONTHS.tolist()


@pytest.mark.parametrize("form", ["{n}Q{s}", "Q{n}'{s}"])
def test_quarters_with_short_years_are_stated(read, form):
    with pytest.warns(BayesLassoWarning, match="from 2019 to 2021"):
        assert read(table(spelt(form, QUARTERS)))["when"].tolist() == QUARTERS.tolist()


def test_months_that_could_be_quarters_are_stated(read):
    with pytest.warns(BayesLassoWarning, match="read as months"):
        assert read(table(spelt("{y}-0{n}", QUARTERS)))["when"].dt.month.max() == 4


def test_numbers_under_a_dates_name_are_stated_unless_they_are_years(read):
    with pytest.warns(BayesLassoWarning, match="plain numbers"):
        assert read(table(["13.01", "14.01"], "date"))["date"].tolist() == [13.01, 14.01]
    assert read(table([2019.25, 2019.5], "date"))["date"].tolist() == [2019.25, 2019.5]
