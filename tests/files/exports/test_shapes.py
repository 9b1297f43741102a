"""Any mix of shapes gives the same table or a clear error, never another table. DataFrames go the same way."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

from newsvar import InputError, Problem, backtest
from newsvar.api.problem import instance_of, shop_of
from newsvar.files.tables import bulk, reading
from tests.files.exports.shapes import export, flawed


def outcome(seed, folder, decoys=False):
    products, history, days, units = export(seed, folder, decoys)
    try:
        sales = shop_of(Problem(products, history=history)).sales
    except InputError as error:
        assert all(fault.file for fault in error.faults), seed
        return str(error)
    assert sales.units.tolist() == units.tolist(), seed
    assert sales.dates.astype(str).tolist() == days, seed
    assert 0 < sales.reading.rows["used"] <= sales.reading.rows["read"], seed
    assert sales.reading.left_out or sales.reading.rows["used"] == sales.reading.rows["read"], seed
    return None


@pytest.mark.sweep(one_in=6)
@pytest.mark.parametrize("first", range(0, 300, 100))
@pytest.mark.parametrize("streamed", [False, True])
def test_the_same_sales_read_the_same_in_any_mix_of_shapes(first, streamed, folder, monkeypatch):
    if streamed:
        monkeypatch.setattr(reading, "_HEAD", 6000)
        monkeypatch.setattr(bulk, "_BLOCK", 3000)
    assert sum(outcome(seed + 1000 * streamed, folder) is None for seed in range(first, first + 100)) >= 90


@pytest.mark.sweep(one_in=10)
@pytest.mark.parametrize("first", range(2000, 2300, 10))
def test_unrelated_columns_with_misleading_words_change_nothing(first, folder):
    for seed in range(first, first + 10):
        assert outcome(seed, folder) is not None or outcome(seed, folder, decoys=True) is None, seed


def all_that_is_said(products, history):
    try:
        sales = shop_of(Problem(products, history=history)).sales
    except InputError as error:
        return [fault.line for fault in error.faults[:1]]
    return sales.units.tolist(), sales.reading, sales.notes


@pytest.mark.sweep(one_in=10)
@pytest.mark.parametrize("first", range(3000, 3300, 10))
def test_a_flawed_file_reads_the_same_streamed_as_whole(first, folder, monkeypatch):
    for seed in range(first, first + 10):
        products, history = flawed(seed, folder)
        whole = all_that_is_said(products, history)
        with monkeypatch.context() as low:
            low.setattr(reading, "_HEAD", 6000)
            low.setattr(bulk, "_BLOCK", 3000)
            assert all_that_is_said(products, history) == whole, seed


def test_a_streamed_file_names_the_line_of_a_fault_and_is_refused_past_a_limit(write, monkeypatch):
    rows = [f"2025-03-{1 + n % 20:02} 10:{n % 60:02},a,{1 + n // 7 % 3}\n" for n in range(60_060)]
    products = [{"name": "a", "price": 2, "cost": 1}]
    write("s.csv", "Till 1\n\ndate,item,qty\n" + "".join(rows) + "Total\n")
    assert instance_of(Problem(products, history="s.csv")).demand.values.sum() == 120_120
    rows[55_000] = "\n2025-03-01 10:00,a,many\n"
    write("s.csv", "date,item,qty\n" + "".join(rows))
    with pytest.raises(InputError, match="line 55003: 'many'"):
        Problem(products, history="s.csv")
    monkeypatch.setattr(bulk, "MOST_ROWS", 50_000)
    with pytest.raises(InputError, match="limit of 50,000 rows"):
        Problem(products, history="s.csv")


DAYS = pd.date_range("2025-03-01", periods=12, name="date")
WIDE = pd.DataFrame({"a": np.arange(12) + 1, "b": np.arange(12) % 5 + 1}, index=DAYS)
LONG = WIDE.rename_axis(columns="product").stack().rename("quantity").reset_index()
PRODUCTS = {"name": ["a", "b"], "price": 3, "cost": 1}
FRAMES = {
    "wide": WIDE,
    "newest first": WIDE[::-1],
    "dates in a column": WIDE.reset_index()[::-1],
    "series": {"a": WIDE.a, "b": WIDE.b[::-1]},
    "pivot with margins": LONG.pivot_table("quantity", "date", "product", "sum", margins=True),
    "pivot in levels": LONG.pivot_table(["quantity"], "date", "product", "sum"),
    "stacked": WIDE.stack(),
    "indexed long": LONG.set_index(["product", "date"]),
    "long": LONG.sample(frac=1, random_state=0).astype({"product": "category", "quantity": "Int64"}),
    "with a zone": LONG.assign(date=LONG.date.dt.tz_localize("Asia/Tokyo")),
    "periods": WIDE.to_period("D"),
    "across": WIDE.T,
    "polars long": pl.from_pandas(LONG),
    "polars wide": pl.from_pandas(WIDE.reset_index()).with_columns(pl.col("date").dt.date()).reverse(),
    "polars lazy": pl.from_pandas(LONG).lazy(),
    "with keys": {"file": pd.concat([LONG.assign(shop=1), LONG.assign(shop=2)]), "where": {"shop": 2}},
}


@pytest.mark.parametrize("form", FRAMES)
def test_a_frame_reads_the_same_in_every_form(form):
    problem = Problem(pl.DataFrame(PRODUCTS) if "polars" in form else PRODUCTS, history=FRAMES[form])
    sales = shop_of(problem).sales
    assert np.array_equal(sales.units, WIDE) and np.array_equal(sales.dates, DAYS)
    assert backtest(problem, step=3).strategies == backtest(Problem(PRODUCTS, history=WIDE.values), step=3).strategies


def test_series_that_do_not_line_up_are_refused():
    with pytest.raises(InputError, match=r"row 4.*'b' is empty"):
        Problem(PRODUCTS, history={"a": WIDE.a, "b": WIDE.b.drop(DAYS[4])})
