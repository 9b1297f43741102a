"""An edit changes only what was edited, and the app watches just the files that the model reads."""

import os
import shutil
import stat
from pathlib import Path

import pytest

LEAD_TIME = "Whole days of trade between an order and its delivery"


def contents():
    return {path: path.read_bytes() for path in Path().rglob("[!.]*") if path.is_file()}


@pytest.mark.parametrize(
    "name", ["saving-prices-changes-other-columns", "null-becomes-empty", "yaml-directive", "edit-loses-comments"]
)
def test_saving_changes_only_what_was_typed(case, owner, solved, name):
    case(f"edits/{name}")
    before = contents()
    assert owner.open("prices").press("Save").said == "Nothing was changed." and contents() == before
    assert owner.open("prices").type({"Cost: roll": "0,45", LEAD_TIME: 1}).press("Save").orders() == solved()
    model, prices = (Path(name) for name in ("model.yaml", "prices.csv"))
    newline = b"\r\n" if b"\r" in before[model] else b"\n"
    assert model.read_bytes() == before[model] + b"deliveries: {lead_time: 1}" + newline
    changed = [line for line in prices.read_bytes().splitlines() if line not in before[prices].splitlines()]
    assert changed in ([b"roll;1,00;0,45;1.000;"], [before[prices].splitlines()[1].rpartition(b",")[0] + b",0.45"])


def test_a_table_of_features_is_watched(case, owner, solved):
    case("edits/features-changed-unseen")
    before = owner.open().orders()
    events = Path("data/events.csv")
    events.write_text("\n".join([*events.read_text().splitlines()[:-1], "2025-06-02,yes"]))
    assert before != owner.open().orders() == solved()


def test_another_file_blocks_nothing(case, owner):
    case("edits/any-file-blocks-the-screen")
    owner.open()
    Path("sheet.csv").write_text("anything")
    assert "Recorded" in owner.press("Record").said


@pytest.mark.parametrize(
    ("typed", "read"), [("1.200", None), ("25.000", None), ("0,125", 0.125), ("1.200,00", 1200), ("1,20\xa0€", 1.2)]
)
def test_a_field_is_read_as_a_cell_is(case, owner, typed, read):
    case("edits/typed-thousands")
    owner.open().type({"Order: roll": typed}).press("Record")
    assert "two ways" in str(owner.marked) if read is None else owner.open().orders() == {"roll": read}


def test_the_systems_own_files_are_no_exports(case, owner, solved):
    case("edits/desktop-ini-in-exports")
    for name in ("Thumbs.db", "Icon\r", ".DS_Store"):
        Path("exports", name).write_bytes(b"\0\1")
    assert owner.open().orders() == solved() and len(owner.open("sales").buttons("Set aside")) == 1


def test_whoever_may_write_the_record_gets_its_lock(case, cli):
    case("edits/second-account-locked-out")
    Path("delivered.csv").chmod(0o664)
    cli("record", "model.yaml", "sheet.csv")
    assert stat.S_IMODE(Path(".delivered.csv.lock").stat().st_mode) == 0o664


def test_exports_may_lie_on_another_disk(case, owner, monkeypatch):
    def on_one_disk(move):
        def checked(source, target):
            if len({"disk" in Path(path).resolve().parts for path in (source, target)}) > 1:
                raise OSError(18, "Invalid cross-device link")
            move(source, target)

        return checked

    case("edits/exports-on-another-disk")
    shutil.move("exports", "disk")
    Path("exports").symlink_to("disk")
    for name in ("rename", "replace"):
        monkeypatch.setattr(os, name, on_one_disk(getattr(os, name)))
    assert "Added newer.csv" in owner.open().drop("newer.csv").said and Path("disk/newer.csv").is_file()
    assert "is set aside" in owner.open("sales").press("Set aside: newer.csv").said
