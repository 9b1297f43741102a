"""Sales in several files, and the keys that overrule a guess."""

from datetime import date, timedelta

import numpy as np
import pytest

from newsvar import InputError, Problem
from newsvar.api.problem import shop_of
from newsvar.base.notice import texts

NAMES = ["loaf", "bun", "tart"]
UNITS = np.random.default_rng(0).poisson(30, (40, 3))
OTHER = np.random.default_rng(1).poisson(30, (40, 3))


def rows(days, units=UNITS, more=""):
    day_of = {day: date(2025, 3, 1) + timedelta(day) for day in days}
    return "".join(f"{day_of[day]},{name},{sold}{more}\n" for day in days for name, sold in zip(NAMES, units[day]))


def read(names=NAMES, **history):
    return shop_of(Problem([{"name": name, "price": 3, "cost": 1} for name in names], history=history)).sales


@pytest.mark.parametrize("file", ["exports/*.csv", ["exports/b.csv", "exports/a.csv"]])
@pytest.mark.parametrize("second", [25, 24, 10, 0])
def test_a_day_counts_once_where_files_overlap(file, second, write):
    write("exports/a.csv", "date,item,qty\n" + rows(range(25)))
    write("exports/b.csv", "date,item,qty\n" + rows(range(second, 40)))
    sales = read(file=file)
    assert sales.units.tolist() == UNITS.tolist()
    assert sales.reading.rows == {"read": 3 * (65 - second), "used": 120}


def test_a_day_comes_from_the_file_that_has_all_of_it(write):
    write("exports/a.csv", "date,item,qty\n" + rows(range(24)) + rows([24], UNITS // 3))
    write("exports/b.csv", "date,item,qty\n" + rows(range(22, 40)))
    assert read(file="exports/*.csv").units.tolist() == UNITS.tolist()


def test_files_of_different_stores_add_up(write):
    write("exports/a.csv", "date,item,qty,store\n" + rows(range(40), more=",North"))
    write("exports/b.csv", "date,item,qty,store\n" + rows(range(40), OTHER, ",South"))
    assert read(file="exports/*.csv").units.tolist() == (UNITS + OTHER).tolist()


def test_files_that_disagree_on_a_day_need_a_key(write):
    write("exports/a.csv", "date,item,qty\n" + rows(range(40)))
    write("exports/b.csv", "date,item,qty\n" + rows(range(40), OTHER))
    with pytest.raises(InputError, match="overlap"):
        read(file="exports/*.csv")
    assert read(file="exports/*.csv", overlap="add").units.tolist() == (UNITS + OTHER).tolist()


def test_a_pattern_that_matches_nothing_is_an_error(folder):
    with pytest.raises(InputError, match=r"exports/\*.csv"):
        read(file="exports/*.csv")


def test_a_product_may_take_two_columns(write):
    write("s.csv", "date,item,qty,size\n" + rows(range(40), more=",small") + rows(range(40), OTHER, ",large"))
    sales = read(["loaf small", "loaf, large"], file="s.csv", columns={"product": ["item", "size"]})
    assert sales.units.T.tolist() == [UNITS[:, 0].tolist(), OTHER[:, 0].tolist()]


@pytest.mark.parametrize(("key", "sign"), [("refunds", -1), ("voided", 0)])
def test_a_word_changes_much_only_with_a_key(key, sign, write):
    word = {"refunds": "Refund", "voided": "Void"}[key]
    write("s.csv", "date,item,qty,type\n" + rows(range(40), more=",Sale") + rows(range(40), UNITS // 2, f",{word}"))
    unsure = read(file="s.csv")
    assert unsure.units.tolist() == (UNITS + UNITS // 2).tolist() and f"{key}: " in " ".join(texts(unsure.notes))
    assert read(file="s.csv", **{key: {"type": [word]}}).units.tolist() == (UNITS + sign * (UNITS // 2)).tolist()
    assert not any(f"{key}: " in note.text for note in read(file="s.csv", **{key: "none"}).notes)


def test_a_freak_day_is_named_and_a_key_settles_it(write):
    write("s.csv", "date,item,qty\n" + rows(range(40)) + "2025-03-09,bun,5000\n")
    assert "leave_out: [2025-03-09]" in " ".join(texts(read(file="s.csv").notes))
    assert not read(file="s.csv", accept=["freak_day"]).notes
    assert read(file="s.csv", leave_out=["2025-03-09"]).units.tolist() == np.delete(UNITS, 8, 0).tolist()


def test_a_remark_beside_a_label_is_no_total(write):
    write("s.csv", "period,loaf,Payment\n" + "".join(f"P{n},{sold},Total card\n" for n, sold in enumerate(UNITS[:, 0])))
    assert read(["loaf"], file="s.csv").units.tolist() == UNITS[:, :1].tolist()


def test_halves_under_sales_are_not_money(write):
    write("s.csv", "date,item,sales\n" + rows(range(40), UNITS / 2))
    assert read(file="s.csv").units.tolist() == (UNITS / 2).tolist()
