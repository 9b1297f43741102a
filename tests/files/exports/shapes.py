"""The same sales, written in a random mix of the shapes that exports come in."""

import csv
import gzip
import io
from datetime import UTC, datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd

# Date, product, units, money, unit price, store, receipt.
HEADINGS = [
    ("Date", "Item", "Qty", "Gross Sales", "Price", "Location", "Transaction ID"),
    ("Created at", "Lineitem name", "Lineitem quantity", "Total", "Lineitem price", "Location", "Name"),
    ("Order Date", "Menu Item", "Qty", "Net Price", "Gross Price", "Location", "Order #"),
    ("day", "product_title", "net_quantity", "total_sales", "product_price", "pos_location_name", "order_id"),
    ("Completed", "Description", "Units Sold", "Sales", "Retail", "Shop", "Sale ID"),
    ("ds", "unique_id", "y", "revenue", "sell_price", "store_id", "id"),
    ("Belegdatum", "Artikelbezeichnung", "Verkaufsmenge", "Umsatz brutto", "Einzelpreis", "Filiale", "Bon-Nr."),
    ("Date de vente", "Libellé", "Qté vendue", "Montant TTC", "Prix unitaire", "Magasin", "N° ticket"),
    ("Fecha", "Nombre", "Cantidad", "Ventas", "Precio", "Tienda", "Nº factura"),
    ("Data", "Descrizione", "Q.tà", "Importo", "Prezzo", "Punto vendita", "Scontrino"),
    ("Datum", "Omschrijving", "Aantal", "Bedrag", "Stukprijs", "Vestiging", "Bonnummer"),
    ("Data da venda", "Produto", "Qtde", "Valor total", "Preço", "Loja", "Pedido"),
    ("Tarih", "Ürün", "Adet", "Tutar", "Fiyat", "Şube", "Fiş"),
    ("SaleDateTime", "ProductName", "sales", "SalesAmount", "UnitPrice", "StoreNo", "ReceiptNo"),
]
MONTHS = [
    "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec",
    "Jän. Feb. März Apr. Mai Juni Juli Aug. Sept. Okt. Nov. Dez.",
    "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
    "ene feb mar abr may jun jul ago sept oct nov dic",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "jan feb mrt apr mei jun jul aug sep okt nov dec",
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
]
STYLES = [
    "%Y-%m-%d", "%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S.000Z", "%Y-%m-%d %H:%M:%S -0500", "%d.%m.%Y %H:%M", "%d/%m/%Y",
    "%m/%d/%y %I:%M %p", "%Y%m%d", "%Y%m%d%H%M%S", "%a %b %d %H:%M:%S UTC %Y", "%d {month} %Y %Hh%M",
    "%d de {month} de %Y", "%d-{month}-%y", "{seconds}", "{seconds}000", "%Y|%m|%d", "%Y|{month}|%d", "%G|%V|%A",
]  # fmt: skip
NAMES = [
    ["loaf", "bun", "tart"],
    ["1", "2", "3"],
    ["Käse", "Total Zero", "Brot, groß"],
    ["0101", "0109", "0110"],
    ["loaf"],
]


DECOYS = {
    "Customer type": ["Returning", "New", "Return"],
    "Type": ["Returnable", "Resort", "Voile", "Standard"],
    "Kundentyp": ["Retour", "Stammkunde"],
    "Void amount": ["0.00"],
    "Storno": ["0,00", ""],
    "Cancelled at": ["NULL", ""],
    "Cancellation policy": ["flexible", "strict"],
    "Refundable": ["yes", "no"],
    "Payment": ["Total card", "Cash", "All"],
    "Status": ["paid", "not cancelled"],
    "Comment": ["Subtotal", "refund policy read", ""],
}


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def _rows(rng, names, prices, days, units, keys):
    titles = pick(rng, HEADINGS)
    style = pick(rng, STYLES)
    months = pick(rng, MONTHS).split()
    shape = pick(rng, ["receipts", "receipts", "units", "daily", "daily", "money", "wide", "hourly", "across"])
    if shape == "across":
        style = pick(rng, ["%Y-%m-%d", "%d.%m.%Y", "%d {month} %Y", "%m/%d/%Y"])
    stores = pick(rng, [[None], [None], ["North", "South"], ["1", "2"]])
    if chosen := len(stores) > 1 and rng.uniform() < 0.6:
        keys["where"] = {titles[5]: stores[0]}
    store_title = [titles[5]] * (len(stores) > 1)
    comma = rng.uniform() < 0.3

    def stamp(day):
        moment = day + timedelta(minutes=int(rng.integers(480, 1200)))
        return moment.strftime(style).format(month=months[day.month - 1], seconds=int(moment.timestamp())).split("|")

    sign = pick(rng, ["", "", "$"])

    def money(amount):
        return f"{sign}{amount:.2f}".replace(".", "," if comma else ".")

    first = rng.binomial(units, 0.5)
    tables = [units] if len(stores) == 1 else [units, first] if chosen else [first, units - first]
    when = {
        "%Y|%m|%d": ["Year", "Month", "Day"],
        "%Y|{month}|%d": ["Jahr", "Monat", "Tag"],
        "%G|%V|%A": ["Year", "Week", "Weekday"],
    }.get(style, [titles[0]])
    by_store = [([store] * (store is not None), table) for store, table in zip(stores, tables)]
    if shape == "across":
        rows = [[*store, name, *column] for store, table in by_store for name, column in zip(names, table.T.tolist())]
        return [*store_title, titles[1], *(stamp(day)[0] for day in days)], rows
    if shape in ("wide", "hourly"):
        keys |= {"period": "day"} if shape == "hourly" or len(stores) > 1 else {}
        parts = [
            (store, part)
            for store, table in by_store
            for part in ([table // 2, table - table // 2] if shape == "hourly" else [table])
        ]
        return [*when, *store_title, *names], [
            [*stamp(day), *store, *row] for store, part in parts for day, row in zip(days, part.tolist())
        ]
    sold = []
    for store, table in by_store:
        for (period, product), count in np.ndenumerate(table):
            back = shape == "receipts" and rng.uniform() < 0.05
            counts = {"units": [1] * count, "receipts": [count // 3 + 1 * back, count - count // 3, *[-1] * back]}.get(
                shape, [count]
            )
            sold += [(period, store, product, int(part)) for part in counts if part or shape == "daily"]
    rows = [
        [
            *stamp(days[period]),
            *store,
            names[product],
            count,
            money(count * prices[product]),
            money(prices[product]),
            1000 + number // 2,
        ]
        for number, (period, store, product, count) in enumerate(sorted(sold, key=lambda entry: entry[0]))
    ]
    header = [*when, *store_title, *titles[1:5], titles[6]]
    kept = [True] * (len(header) - 4) + [
        shape not in ("units", "money"),
        shape == "money" or rng.uniform() < 0.5,
        rng.uniform() < 0.4,
        rng.uniform() < 0.5,
    ]
    order = rng.permutation(np.flatnonzero(kept))
    return [header[place] for place in order], [[row[place] for place in order] for row in rows]


def _with_decoys(rng, header, rows):
    """Two more columns, whose words suggest refunds, voids, totals or stores."""
    for title in rng.choice(list(DECOYS), 2, replace=False).tolist():
        header = [*header, title]
        rows = [[*row, pick(rng, DECOYS[title])] for row in rows]
    return header, rows


def flawed(seed, folder):
    """Receipts with one flaw somewhere: a stray quote, blank rows, a store that starts late, or a cell over lines."""
    rng = np.random.default_rng(seed)
    rows = [
        [f"2025-03-{1 + n // 20:02}", pick(rng, ["loaf", "bun"]), str(rng.integers(1, 9)), "North", "fine"]
        for n in range(500)
    ]
    for row in rng.integers(len(rows), size=rng.integers(1, 3)).tolist():
        flaw = pick(rng, ['"12 inch', 'a 12" cake', '"one\nand, two"', "blank", "empty", "store"])
        if flaw == "store":
            rows += [[*cells[:3], "South", "fine"] for cells in rows[row:] if len(cells) == 5 and cells[0]]
        elif flaw in ("blank", "empty"):
            rows[row:row] = [[""] * (5 if flaw == "blank" else 1)] * int(rng.integers(1, 5))
        elif rows[row][0]:
            rows[row][4] = flaw
    header = ["Date", "Item", "Qty", pick(rng, ["Store", "Kiosk"]), "Note"]
    (folder / "sales.csv").write_text("".join(",".join(cells) + "\n" for cells in [header, *rows]))
    return [{"name": name, "price": 3, "cost": 1} for name in ("loaf", "bun")], {"file": folder / "sales.csv"}


def export(seed, folder, decoys=False):
    """Products, the history's keys, and the true days and units."""
    rng = np.random.default_rng(seed)
    names = pick(rng, NAMES)
    start = datetime(2023, 1, 1, tzinfo=UTC) + timedelta(int(rng.integers(700)))
    prices = pick(rng, [[4.5, 3.0, 6.0], [2.0, 3.0, 5.0], [0.65, 1.5, 12.99]])[: len(names)]
    days = [start + timedelta(n) for n in range(rng.integers(14, 30))]
    units = 1 + rng.poisson(rng.uniform(1, 6, len(names)), (len(days), len(names)))
    keys = {}
    header, rows = _rows(rng, names, prices, days, units, keys)
    if decoys and len(rows) > 2 * len(names):
        header, rows = _with_decoys(np.random.default_rng(seed), header, rows)
    rows = pick(rng, [rows, rows[::-1]])
    title = pick(rng, [[], [], [["Sales report"], []], [["Exported", "2025-06-01 08:00"], ["Items", "all"], []]])
    kind = pick(rng, ["csv"] * 6 + ["csv.gz", "xlsx", "parquet"])
    path = folder / f"sales.{kind}"
    if kind == "parquet":
        pd.DataFrame(rows, columns=header).to_parquet(path)
    elif kind == "xlsx":
        book = openpyxl.Workbook()
        for row in (*title, header, *rows):
            book.active.append(row)
        book.save(path)
    else:
        csv.writer(text := io.StringIO(), delimiter=pick(rng, ",;\t")).writerows([*title, header, *rows])
        data = text.getvalue().encode(pick(rng, ["utf-8", "utf-8-sig", "utf-16"]))
        path.write_bytes(gzip.compress(data) if kind == "csv.gz" else data)
    products = [{"name": name, "price": price, "cost": price / 2} for name, price in zip(names, prices)]
    return products, {"file": path, **keys}, [str(day.date()) for day in days], units
