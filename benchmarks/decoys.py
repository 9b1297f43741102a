"""`decoys [COUNT [FIRST_SEED]]`: generated exports with misleading columns, read as `init --from` reads them.

Where it asks, the right answer is given if it is among those offered, and that counts as a choice.
"""

import csv
import re
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import publish, table
from newsvar import InputError
from newsvar.base.fields import Checker
from newsvar.files.exports.options import read_options
from newsvar.files.exports.reading import open_export
from newsvar.files.exports.selection import sales_of

PUBLISHED = 2000
ROLES = [
    "date",
    "product",
    "quantity",
    "price",
    "total",
    "store",
    "category",
    "receipt",
    "rain",
    "discount",
    "stock",
    "cost",
]
KNOWN = [
    "Date|Item|Qty|Unit price|Total|Store|Category|Receipt no|Rain mm|Discount|Stock|Cost",
    "Datum|Artikel|Menge|Preis|Umsatz|Filiale|Warengruppe|Bon-Nr.|Regen|Rabatt|Bestand|EK",
    "Fecha|Producto|Cantidad|Precio|Importe|Tienda|Familia|Ticket|Lluvia|Descuento|Existencias|Coste",
]
TERSE = [
    "TransDate|Product|RQty|RPrice|LineTotal|Loc|Cat|Trans|Precip|Disc|OnHand|RCost",
    "dt|sku_name|sale_amount|px|gmv|store_nbr|first_category_id|bill|precpt|disc_rate|stock_cnt|cogs",
    "place_time|dishes_name|counts|amounts|sums|shop_nbr|kind_name|detail_id|wet|off|remain|buy",
    "day|family|sales|avg_px|turnover|store_nbr|section|id|rainfall|onpromotion|inv|purchase",
]
FOREIGN = [
    "Tarih|Ürün|Adet|Fiyat|Tutar|Şube|Kategori|Fiş|Yağış|İndirim|Stok|Maliyet",
    "销售日期|单品名称|销量|单价|金额|门店|分类名称|单号|降雨|折扣|库存|成本",
    "Päivä|Tuote|Määrä|Hinta|Yhteensä|Myymälä|Ryhmä|Kuitti|Sade|Alennus|Varasto|Osto",
    "Dátum|Termék|Darab|Ár|Összeg|Bolt|Csoport|Nyugta|Eső|Kedvezmény|Készlet|Beszerzés",
    "Ngày|Mặt hàng|Số lượng|Đơn giá|Thành tiền|Cửa hàng|Nhóm|Phiếu|Mưa|Giảm|Tồn|Vốn",
    "c0|c1|c2|c3|c4|c5|c6|c7|c8|c9|c10|c11",
]
FAMILIES = {"known languages": KNOWN, "terse English": TERSE, "other languages, or none": FOREIGN}
NAMES = ["apple", "bread", "cheese", "dates", "eggs", "fig jam", "grapes", "ham", "ice", "juice", "kale", "lime"]
OUTCOMES = ("right", "one choice", "more choices", "refused", "wrong, with a warning", "wrong in silence")
ABOUT_READING = {"column_guessed", "unit_a_row", "units_from_takings", "decimal_guessed", "two_prices"}


def sold_rows(rng):
    """A row for each sale or for each day, store and product, with every column that an export could have."""
    size = int(rng.integers(3, len(NAMES)))
    days = pd.date_range("2025-03-03", periods=int(rng.integers(21, 45)))
    stores = [1, 2, 3][: rng.choice([1, 1, 2, 3])]
    rows = pd.MultiIndex.from_product([days, stores, range(size)], names=["date", "store", "code"]).to_frame(
        index=False
    )
    is_receipts = rng.uniform() < 0.5
    if is_receipts:
        rows = rows.loc[rows.index.repeat(rng.poisson(rng.uniform(0.5, 2.5, size)[rows.code]))]
        rows = rows.sample(frac=1, random_state=rng).sort_values(["date", "store"], kind="stable", ignore_index=True)
        quantity = 1.0 + rng.poisson(rng.choice([0.08, 0.5, 2]), len(rows))
    else:
        quantity = 1.0 + rng.poisson(rng.lognormal(2, 0.8, size)[rows.code])
    weighed = rng.uniform(size=size) < rng.choice([0, 0, 0.5, 1])
    rows["quantity"] = np.where(weighed[rows.code], np.round(quantity * rng.uniform(1, 1.4, len(rows)), 3), quantity)
    day = (rows.date - days[0]).dt.days
    digits = rng.choice([2, 2, 0])
    listed = np.round(rng.uniform(1, 20, size) * (1 if digits else 5), 1 if digits else 0)
    change = rng.choice(["never", "weekly", "each row"])
    factor = {"never": np.ones(len(rows)), "weekly": rng.uniform(0.85, 1.15, (7, size))[day // 7, rows.code]}
    rows["price"] = np.round(
        listed[rows.code] * factor.get(change, rng.choice([1, 1, 0.9, 0.8, 1.1], len(rows))), digits
    )
    rows["total"] = np.round(rows.price * rows.quantity, 2)
    rows["cost"] = np.round(0.6 * listed[rows.code] * (rows.quantity if rng.uniform() < 0.5 else 1), 2)
    is_coded = rng.uniform() < 0.25
    rows["product"] = np.array([str(102900005115700 + 7 * n) for n in range(size)] if is_coded else NAMES)[rows.code]
    rows["category"] = np.array(["1011010101", "1011010201"] if rng.uniform() < 0.4 else ["fresh", "dry"])[
        rows.code % 2
    ]
    rows["receipt"] = 5000 + np.cumsum(rng.uniform(size=len(rows)) < 0.6) if is_receipts else np.arange(len(rows))
    rows["rain"] = np.round(rng.exponential(3, len(days)), int(rng.integers(3)))[day]
    rows["discount"] = rng.choice([0, 0, 0, 5, 10], len(rows))
    rows["stock"] = rng.integers(0, 60, len(rows))
    if rng.uniform() < 0.5:
        rows["store"] = np.array(["", "Mall", "Port", "Hill"])[rows.store]
    return rows


def write_export(seed, path):
    """Returns the family of its headings, the headings by role, its decimal mark, and each product's units."""
    rng = np.random.default_rng(seed)
    family = list(FAMILIES)[seed % len(FAMILIES)]
    titles = dict(zip(ROLES, rng.choice(FAMILIES[family]).split("|")))
    rows = sold_rows(rng)
    chances = {"price": 0.6, "total": 0.6, "store": 1 if rows.store.nunique() > 1 else 0.3, "category": 0.4}
    roles = [role for role in ROLES[3:] if rng.uniform() < chances.get(role, 0.2)]
    roles = rng.permutation([*ROLES[:3], *roles]).tolist()
    separator, mark = [(",", "."), (",", "."), (";", ","), (";", "."), ("\t", ".")][rng.integers(5)]
    cells = rows.assign(date=rows.date.dt.strftime(["%Y-%m-%d", "%d.%m.%Y"][rng.integers(2)]))
    cells["quantity"] = [f"{x:.0f}" if x.is_integer() else f"{x:.3f}" for x in rows.quantity]
    for role in ("price", "total", "cost", "rain"):
        style = "{:.2f}" if role != "rain" and rng.uniform() < 0.6 else "{:.10g}"
        cells[role] = list(map(style.format, rows[role]))
    for role in ("quantity", "price", "total", "cost", "rain"):
        cells[role] = cells[role].str.replace(".", mark)
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter=separator).writerows([[titles[role] for role in roles], *cells[roles].values])
    return family, titles, {".": "point", ",": "comma"}[mark], rows.groupby("product").quantity.sum()


def outcome(seed):
    with tempfile.TemporaryDirectory() as folder:
        family, titles, mark, units = write_export(seed, path := Path(folder, "sales.csv"))
        keys = {"file": str(path), "columns": {}}
        for choices in range(5):
            try:
                export = open_export(read_options(keys, Path(), Checker()), None, {})
                sales = sales_of(export, export.names())
            except InputError as error:
                right = [own for own in getattr(error, "answers", ()) if own.items() <= titles.items()]
                if right and not right[0].items() <= keys["columns"].items():
                    keys["columns"] |= right[0]
                elif re.search("decimal: point", str(error)) and "decimal" not in keys:
                    keys["decimal"] = mark
                else:
                    return family, "refused", error.faults[0].message
                continue
            if export.names() == list(units.index) and np.allclose(sales.units.sum(axis=0), units):
                return family, OUTCOMES[min(choices, 2)], ""
            is_said = ABOUT_READING & {notice.code for notice in sales.notes}
            return family, OUTCOMES[4 if is_said else 5], f"{export.roles} in {export.table.header}"
    return family, "refused", "too many questions"


def main(count=PUBLISHED, first=0):
    seeds = range(first, first + count)
    with ProcessPoolExecutor() as pool:
        found = list(pool.map(outcome, seeds, chunksize=20))
    for seed, (_, kind, why) in zip(seeds, found):
        if why:
            print(seed, kind, why, file=sys.stderr)
    groups = {family: Counter(kind for own, kind, _ in found if own == family) for family in FAMILIES}
    groups["all"] = sum(groups.values(), Counter())
    text = table(
        ["headings", *OUTCOMES], [[name, *(f"{own[kind]:,}" for kind in OUTCOMES)] for name, own in groups.items()]
    )
    publish("benchmarks.md", "decoys", text) if (count, first) == (PUBLISHED, 0) else print(text)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
