"""Edits of models and price lists, against PyYAML and the csv module."""

import csv
import random
from pathlib import Path

import pytest
import yaml

from newsvar import InputError
from newsvar.files.edits.model import ModelEditor
from newsvar.files.edits.prices import PriceEditor, Row

MODELS = [
    "# one\nhistory:  # two\n  file: a.csv\n  keep:\n    - x  # item\n    - y\n  # three\nrisk: {a: 1}\n# four\n",
    "# one\r\n---\r\nhistory: {\r\n  file: a.csv,  # two\r\n  keep: [x, y], # three\r\n}\r\nrisk:\r\n  a: 1\r\n# four",
    "# one\n{history: {file: 'é.csv'}, # two\n risk: {a: NO}} # three\n# four\n",
    "# one\n# two\n# three\n# four\nrisk: {}\nhistory:\n    keep:\n    - x\n    file: a.csv",
]


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("seed", range(10))
def test_random_edits_change_their_key_and_keep_the_comments_of_others(write, model, seed):
    rng = random.Random(seed)
    path = write("model.yaml", model)
    expected = yaml.load(model, yaml.BaseLoader)
    for _ in range(12):
        editor = ModelEditor(path)
        section, key = rng.choice([("risk", "a"), ("risk", "b c"), ("history", "since"), ("new", "a")])
        value = rng.choice([None, "4:00", "a, b # c", "NO", {"x": "1"}])
        item = rng.choice("xyz")
        editor.put((section, key), value)
        (editor.add if (adds := rng.random() < 0.5) else editor.discard)(("history", "keep"), item)
        editor.save()
        expected.get(section, {}).pop(key, None) if value is None else expected.setdefault(section, {}).update(
            {key: value}
        )
        kept = expected["history"].pop("keep", [])
        kept = list(dict.fromkeys([*kept, item])) if adds else [own for own in kept if own != item]
        expected["history"] |= {"keep": kept} if kept else {}
        text = path.read_bytes().decode()
        assert yaml.load(text, yaml.BaseLoader) == expected
        assert all(f"# {word}" in text for word in ("one", "two", "three", "four"))
        assert text.count("\r") == text.count("\n") * ("\r" in model)


def test_an_edit_that_would_reach_an_alias_is_refused(write):
    path = write("model.yaml", "forecast: {closed: &days [sun]}\ndeliveries: {closed: *days}\n")
    with pytest.raises(InputError, match="alias"):
        ModelEditor(path).add(("forecast", "closed"), "mon")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_price_list_keeps_its_title_its_encoding_and_its_other_cells(write, encoding):
    lines = ["Preise", "Product;Price (€);Cost;Note", 'Käse;1,00;0,40;"a;\r\nb"', "cake;3;1,2;", "", "tea;2;1;x"]
    path = write("prices.csv", "\r\n".join(lines).encode(encoding))
    editor = PriceEditor({"products": {"file": "prices.csv", "ignore": "Note"}}, Path("model.yaml"))
    editor.rows[0].put("cost", 1.125)
    editor.rows[2].put("supplier", 'A; "B"')
    editor.rows[1:2] = []
    editor.rows.append(Row({"name": "=bun", "price": 1000.0}, {}))
    editor.save()
    with path.open(encoding=encoding, newline="") as file:
        assert list(csv.reader(file, delimiter=";")) == [
            ["Preise"],
            ["Product", "Price (€)", "Cost", "Note", "supplier"],
            ["Käse", "1,00", "1,1250", "a;\r\nb", ""],
            [],
            ["tea", "2", "1", "x", 'A; "B"'],
            ["'=bun", "1000", "", "", ""],
        ]
