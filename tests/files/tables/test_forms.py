"""Tables as people save them: each gives the clean file's numbers, or a message that names the cause."""

import io
from datetime import date, datetime

import openpyxl
import pytest

from newsvar import InputError, load, solve
from newsvar.api.problem import instance_of, shop_of
from tests.samples import fig3

NAMES = ["Käse", "0123"]
DEMAND = [[1200, 3.5], [950, 0], [1410, 7], [1005, 2.25]]
WIDE = "date,Käse,0123\n2024-01-11,1200,3.5\n2024-01-12,950,0\n2024-01-13,1410,7\n2024-02-01,1005,2.25\n"
LONG = (
    "Date,Product,Quantity,Store\n2024-02-01,Käse,1005,x\n2024-01-11,Käse,1000,x\n2024-01-11,Käse,200,y\n"
    "2024-01-11,0123,3.5,x\n2024-01-12,Käse,950,x\n2024-01-13,Käse,1410,x\n2024-01-13,0123,7,x\n"
    "2024-02-01,0123,2.25,x\n"
)
DAYS = [date(2024, 1, 11), date(2024, 1, 12), date(2024, 1, 13), date(2024, 2, 1)]


def workbook(*sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def dated(style):
    text = WIDE
    for day in DAYS:
        text = text.replace(day.isoformat(), f'"{day:{style}}"')
    return text


@pytest.fixture
def history(write):
    def history(content, **keys):
        products = [{"name": name, "price": 2, "cost": 1} for name in NAMES]
        return load(write("m.json", {"products": products, "history": {"file": str(write("s.csv", content)), **keys}}))

    return history


SAME = {
    "clean": WIDE,
    "long": LONG,
    "tabs": WIDE.replace(",", "\t"),
    "bom and crlf": WIDE.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": WIDE.encode("utf-16"),
    "utf-16 without a mark": WIDE.encode("utf-16-le"),
    "cp1252": WIDE.encode("cp1252"),
    "semicolons": WIDE.replace(",", ";").replace(".", ",").replace("1200", "1.200").replace("1410", "1 410"),
    "thousands": WIDE.replace("1200", '"1,200"').replace("1410", "1'410"),
    "declared separator": "sep=|\n" + WIDE.replace(",", "|"),
    "title and blanks": "Sales, by day\n\n" + WIDE.replace("\n", "\n,,\n"),
    "letter case": WIDE.upper(),
    "lost zeros": WIDE.replace("0123", "123"),
    "extra column": WIDE.replace("\n", ",rain\n"),
    "totals row": WIDE + "Total,4565,12.75\n",
    "long with a total": LONG + "Grand Total,,4577.75,\n",
    "workbook": workbook(
        [["About this file"]],
        [["Sales"], [], ["Date", *NAMES], *([datetime(*d.timetuple()[:3]), *r] for d, r in zip(DAYS, DEMAND))],
    ),
} | {
    style: dated(style)
    for style in ("%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%Y%m%d", "%b %d, %Y", "%a %d-%b-%y", "%Y-%m-%dT09:30:00")
}


@pytest.mark.parametrize("form", SAME)
def test_a_history_reads_the_same_in_every_form(form, history):
    past = shop_of(history(SAME[form]))
    assert (past.problem.demand.values.tolist(), past.sales.dates.tolist()) == (DEMAND, DAYS)


@pytest.mark.parametrize(
    ("content", "keys", "words"),
    [
        (WIDE.replace("950,", ","), {}, "line 3.*empty"),
        (WIDE.replace("950", "-950"), {}, "line 3.*negative"),
        (WIDE.replace("950", "(950)"), {}, "line 3.*negative"),
        (WIDE.replace("950", "n/a"), {}, "line 3.*not a number"),
        (WIDE + ",4565,12.75\n", {}, "line 6.*totals row"),
        (WIDE.replace("Käse", "Kase"), {}, "no column.*Did you mean 'Kase'"),
        ("Käse\t0123\n1,200\t3\n", {}, "line 2.*ambiguous"),
        ("date,Käse,0123\n01/02/2024,1,2\n03/04/2024,1,2\n", {"weekdays": ["fri"]}, "date_order"),
        ("Käse,0123\n1,2\n", {"weekdays": ["fri"]}, "no column of dates"),
        (WIDE.replace("1200", "1,200"), {}, "line 2.*4 cells"),
        ((WIDE + "# é é é\n").encode() + b"\xe9", {}, "line 7.*not UTF-8"),
        (b"PK\x03\x04broken", {}, "not a readable .xlsx"),
        ("", {}, "empty"),
    ],
)
def test_what_is_not_demand_is_never_taken_as_demand(content, keys, words, history):
    with pytest.raises(InputError, match=f"s.csv.*{words}"):
        history(content, **keys)


def test_weekdays_and_closed_days(history):
    assert instance_of(history(WIDE, weekdays=["Fri", "saturday"])).demand.values.tolist() == DEMAND[1:3]
    closed = WIDE + "2024-02-02,0,0\n"
    assert instance_of(history(closed, skip_zero_rows=True)).demand.values.tolist() == DEMAND
    assert all(
        words in solve(history(closed)).warnings[0] for words in ("1 period of", "skip_zero_rows", "--skip-zero-rows")
    )


PRODUCTS = "name,price,cost,distribution,mean,uses.shelf\n0123,1250.5,900,poisson,3,2\nNO,4,1.25,exponential,8,\n"


@pytest.mark.parametrize(
    "content",
    [
        PRODUCTS,
        "Price list\n\nProduct;Price (€);COST;Distribution;Mean;Uses.Shelf\n"
        "0123;1.250,50 €;900 €;Poisson;3;2\nNO;4,00 €;1,25 €;EXPONENTIAL;8\n",
        PRODUCTS.replace("1250.5", '"$1,250.50"').replace("0123", '="0123"'),
        workbook([line.split(",") for line in PRODUCTS.splitlines()]),
    ],
    ids=["clean", "continental", "dollars", "workbook"],
)
def test_a_products_table_reads_the_same_in_every_form(content, write):
    problem = load(write("shop/m.json", {"products": write("shop/p.csv", content).name, "capacities": {"shelf": 9}}))
    items = instance_of(problem).catalogue
    assert (problem.names, items.price.tolist(), items.cost.tolist()) == (("0123", "NO"), [1250.5, 4], [900, 1.25])
    assert (items.uses["shelf"].tolist(), instance_of(problem).marginals.mean.tolist()) == ([2, 0], [3, 8])


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("crème brûlée", "cp1252"),
        ("Żółty ser", "cp1250"),
        ("şiş köfte", "cp1254"),
        ("Хлеб белый", "cp1251"),
        ("おにぎり", "cp932"),
    ],
)
def test_a_guessed_code_page_comes_with_a_note(name, page, write):
    write("p.csv", f"name,price,cost,distribution,mean\n{name},2,1,poisson,3\n".encode(page))
    problem = load(write("m.yaml", "products: p.csv"))
    assert problem.names == (name,) and page in shop_of(problem).notes[0].text


def test_an_unknown_column_is_a_fault_until_it_is_ignored_by_name(write):
    write("p.csv", "name,price,cost,distribution,mean,maker\na,2,1,poisson,3,Acme\n")
    with pytest.raises(InputError, match=r"p\.csv, line 1.*maker.*ignore"):
        load(write("m.yaml", "products: p.csv"))
    assert load(write("m.yaml", "products: {file: p.csv, ignore: [maker]}")).names == ("a",)


@pytest.mark.parametrize(
    "content", [",a,b\na,1,0.4\nb,0.4,1\n", "Correlation\n;B;A\nB;1\nA;0,4;1\n", "a,b\n1,.4\n.4,1\n"]
)
def test_a_correlation_table_is_matched_by_name(content, write):
    tie = {"copula": "gaussian", "correlation": str(write("c.csv", content))}
    assert instance_of(load(write("m.json", fig3(dependence=tie)))).demand.copula.correlation.tolist() == [
        [1, 0.4],
        [0.4, 1],
    ]
