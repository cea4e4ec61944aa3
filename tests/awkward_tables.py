"""Made-up tables with the habits of real ones: other clocks, worded statuses, doubtful dates."""

import numpy as np
import pandas as pd


def days(counts):
    return pd.to_timedelta(counts, "D")


def _entries(rng, n, opening, length):
    return pd.Timestamp(opening) + days(np.sort(rng.integers(0, length, n)))


def response_clock():
    """Survival from randomisation, and the duration of response from its own start."""
    rng = np.random.default_rng(0)
    os = pd.DataFrame({"USUBJID": range(60), "RANDDT": _entries(rng, 60, "2021-03-01", 200)})
    os = os.assign(PARAMCD="OS", STARTDT=os["RANDDT"])
    response = os.iloc[:45].assign(PARAMCD="DOR")
    response["STARTDT"] += days(rng.integers(60, 260, 45))
    table = pd.concat([os, response], ignore_index=True)
    outcome = {"AVAL": rng.integers(10, 400, 105), "CNSR": rng.binomial(1, 0.2, 105)}
    return table.assign(**outcome, AVALU="DAYS")


def dated(n=90):
    """Start and end dates, as text."""
    rng = np.random.default_rng(1)
    start = _entries(rng, n, "2016-01-01", 700)
    dates = {"index_date": start, "end_date": start + days(rng.integers(20, 600, n))}
    columns = {name: column.strftime("%Y-%m-%d") for name, column in dates.items()}
    arm = np.resize(["Control", "New"], n)
    return pd.DataFrame(columns).assign(event=rng.binomial(1, 0.7, n), arm=arm)


def half_swapped():
    """Day-first dates after Excel has read as month-first all that it could."""

    def cell(date):
        is_read = date.day <= 12
        return pd.Timestamp(date.year, date.day, date.month) if is_read else f"{date:%d/%m/%Y}"

    table = dated()
    start = pd.to_datetime(table["index_date"])
    end = pd.to_datetime(table["end_date"]) + days(700)  # so that none comes before its start
    cells = {"surgery": map(cell, start), "last seen": map(cell, end)}
    columns = {name: pd.Series(list(column), dtype=object) for name, column in cells.items()}
    return pd.DataFrame(columns).assign(dead=table["event"], group=table["arm"])


def worded_outcomes():
    rng = np.random.default_rng(2)
    columns = {
        "entered": _entries(rng, 120, "2023-01-01", 300).strftime("%Y-%m-%d"),
        "days": rng.integers(10, 500, 120),
        "outcome": rng.choice(["Relapse", "Death", "None so far"], 120),
    }
    return pd.DataFrame(columns).assign(arm=np.resize(["Control", "New"], 120))


def fixed_follow_up(date="2023-10-14", n=700):
    """Everyone is followed for a year at most."""
    rng = np.random.default_rng(3)
    entered = _entries(rng, n, "2022-05-02", 480)
    followed = np.minimum((pd.Timestamp(date) - entered).days, 365)
    time = np.ceil(rng.exponential(1100, n))
    outcome = {"days": np.minimum(time, followed).astype(int), "relapsed": 1 * (time <= followed)}
    return pd.DataFrame({"entered": entered.strftime("%Y-%m-%d"), **outcome})


def later_dropouts(n=300):
    """A whole trial, whose flag for dropout knows of the future at any earlier cut."""
    rng = np.random.default_rng(4)
    death, loss = np.ceil(rng.exponential([[500], [2500]], (2, n))).astype(int)
    outcome = {"days": np.minimum(death, loss), "died": 1 * (death <= loss)}
    entered = _entries(rng, n, "2020-02-01", 450).strftime("%Y-%m-%d")
    return pd.DataFrame({"randomised": entered, **outcome, "dropout": 1 * (death > loss)})
