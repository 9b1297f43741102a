"""What the price list has from the exports goes with them: its products, and the prices that were not changed."""

from pathlib import Path

from newsvar.app import folder
from newsvar.app.change import Change, free_name
from newsvar.base.wording import some
from newsvar.files.edits.prices import Row
from newsvar.files.exports.survey import Survey
from newsvar.files.range_changes import finder, is_ordered, till_prices, unlisted
from newsvar.files.text import replacing


def is_filled_in(rows: list[Row]) -> bool:
    return any("cost" in row.cells and is_ordered(row) for row in rows)


def _in_exports(rows: list[Row], found: Survey) -> set[str | None]:
    return set(map(finder(rows, found), found.names))


def _keep_a_copy(change: Change, path: Path) -> None:
    change.make_folder(folder.REMOVED)
    change.guard(copy := folder.REMOVED / free_name(f"{path.name}.old", folder.REMOVED))
    with replacing(copy) as scratch:
        scratch.write_bytes(path.read_bytes())


def _renew_prices(rows: list[Row], before: Survey, after: Survey) -> list[str]:
    """Returns the products that have a cost, and now another price."""
    guessed, known = (till_prices(rows, found) for found in (before, after))
    renewed = []
    for row in rows:
        price = row.cells.get("price")
        is_unused = "cost" not in row.cells and is_ordered(row)
        if is_unused and price in (None, guessed.get(row.name)):
            row.put("price", known.get(row.name))
        elif price is not None and price == guessed.get(row.name) != known.get(row.name, price):
            row.put("price", known[row.name])
            renewed.append(row.name)
    return renewed


def renew(change: Change, before: Survey) -> str:
    """After the exports have come to be read otherwise than ``before``. Returns what to tell the owner."""
    after = folder.survey()
    if not after.names or folder.price_rows() is None:
        return ""
    with change.prices() as prices:
        rows = prices.rows
        guessed = _in_exports(rows, before) if is_filled_in(rows) else {row.name for row in rows}
        gone = guessed - _in_exports(rows, after)
        filled = [row.name for row in rows if row.name in gone and "cost" in row.cells]
        if filled:
            _keep_a_copy(change, prices.path)
        rows = prices.rows = [row for row in rows if row.name not in gone]
        if not is_filled_in(rows):
            rows += [Row({"name": name}, {}) for name in unlisted(rows, after)]
        renewed = _renew_prices(rows, before, after)
    said = [f" No longer in the sales, and taken off the price list: {some(filled)}."] * bool(filled)
    return "".join(said + [f" The price is renewed from the sales for {some(renewed)}."] * bool(renewed))
