"""Workbooks of every kind: merged cells, formulas without a value, and the accounting dash."""

from datetime import date

import openpyxl
import pandas as pd
import pytest
import xlwt
from odf import opendocument, table, text

from newsvar import InputError, load
from newsvar.api.problem import instance_of, shop_of

ROWS = [["name", "price", "cost", "salvage"], ["a", 4, 2, 0.5], ["b", 5, 2, None]]


def xlsx(formula):
    book = openpyxl.Workbook()
    for row in ROWS:
        book.active.append(row)
    if formula:
        book.active["D3"] = "=C3/4"
    else:
        book.active.merge_cells("D2:D3")
    book.save("p.xlsx")


def xls(formula):
    book = xlwt.Workbook()
    sheet = book.add_sheet("prices", cell_overwrite_ok=True)
    for line, row in enumerate(ROWS):
        for column, cell in enumerate(row):
            sheet.write(line, column, cell)
    sheet.write_merge(1, 2, 3, 3, 0.5)
    book.save("p.xls")


def ods(formula):
    book = opendocument.OpenDocumentSpreadsheet()
    sheet = table.Table(name="prices")
    for row in ROWS:
        sheet.addElement(line := table.TableRow())
        for cell in row:
            if cell is None:
                line.addElement(table.TableCell(formula="of:=[.C3]/4") if formula else table.CoveredTableCell())
                continue
            keys = {"valuetype": "string"} if isinstance(cell, str) else {"valuetype": "float", "value": cell}
            line.addElement(element := table.TableCell(**keys, numberrowsspanned=1 + (cell == 0.5 and not formula)))
            element.addElement(text.P(text=str(cell)))
    book.spreadsheet.addElement(sheet)
    book.save("p.ods")


def catalogue(write, file):
    write("s.csv", "a,b\n1,2\n")
    return instance_of(load(write("m.json", {"products": file, "history": "s.csv"}))).catalogue


@pytest.mark.parametrize("save", [xlsx, xls, ods])
def test_a_merged_cell_holds_for_each_of_its_rows(save, write):
    save(formula=False)
    assert catalogue(write, f"p.{save.__name__}").salvage.tolist() == [0.5, 0.5]


@pytest.mark.parametrize("save", [xlsx, ods])
def test_a_formula_with_no_saved_value_is_not_an_empty_cell(save, write):
    save(formula=True)
    with pytest.raises(InputError, match=r"line 3.*salvage.*formula"):
        catalogue(write, f"p.{save.__name__}")


def test_a_dash_is_zero_unless_it_could_mean_no_limit(write):
    write("p.csv", "name,price,cost,salvage,max_order\na,4,2,-,9\nb,5,2, - € ,\n")
    assert catalogue(write, "p.csv").salvage.tolist() == [0, 0]
    write("p.csv", "name,price,cost,max_order\na,4,2,-\nb,5,2,9\n")
    with pytest.raises(InputError, match="zero, or no value"):
        catalogue(write, "p.csv")


@pytest.mark.parametrize("ending", ["ods", "parquet"])
def test_prices_and_dated_sales_in_other_formats(ending, write):
    frames = pd.DataFrame(ROWS[1:], columns=ROWS[0]), pd.DataFrame({"day": [date(2025, 3, 1)], "a": [1], "b": [2.5]})
    for name, frame in zip("ps", frames):
        (frame.to_excel if ending == "ods" else frame.to_parquet)(f"{name}.{ending}", index=False)
    shop = shop_of(load(write("m.json", {"products": f"p.{ending}", "history": f"s.{ending}"})))
    problem = shop.problem
    assert (problem.catalogue.salvage.tolist(), problem.demand.values.tolist()) == ([0.5, 0], [[1, 2.5]])
    assert shop.reading.first == "2025-03-01"
