"""Model files: faults with their lines and cures, limits on size, and the schema."""

import copy

import jsonschema
import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats

from newsvar import InputError, Problem, Product, Risk, load, solve
from tests.samples import FIG3_PROFIT, ROOT, fig3, product

EXAMPLES = [
    pytest.param(path, id=path.stem, marks=[pytest.mark.slow] if path.stem == "correlated" else [])
    for path in sorted((ROOT / "models").glob("*.yaml"))
]


def refusal(path):
    with pytest.raises(InputError) as caught:
        load(path)
    return caught.value


def test_faults_are_listed_together_with_line_and_cure(write):
    text = """\
products:
  - name: a
    price: two
    cots: 1
    demand: {distribution: gama, mean: 3}
  - name: a
    price: 2
    price: 3
    cost: -1
    demand: {distribution: normal, mean: 3}
risk: {target: 0, probability: 5}
budjet: 3
"""
    found = {(fault.line, fault.message) for fault in refusal(write("m.yaml", text)).faults}
    for line, words in [
        (3, "not a finite number"),
        (4, "Did you mean 'cost'"),
        (5, "Did you mean 'gamma'"),
        (6, "listed twice"),
        (8, "given twice"),
        (9, "0 or more"),
        (10, "Add 'std'"),
        (11, "write 0.05 or 5%"),
        (12, "Did you mean 'budget'"),
    ]:
        assert any(at == line and words in message for at, message in found), (line, found)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"version": 2}, "upgrade newsvar"),
        ({"capacities": {"shelf": 3}}, "no product uses it"),
        ({"risk": {"target": 0, "probability": 0.1, "confidence": 0.9}}, "only to a history"),
        ({"dependence": {"copula": "gaussian", "alpha": 1, "correlation": 0.1}}, "belongs to the fgm"),
        ({"dependence": {"copula": "gaussian", "correlation": [[1, 0.2], [0.3, 1]]}}, "symmetric"),
        ({"dependence": {"copula": "gaussian", "correlation": [[4, 1], [1, 4]]}}, "covariance"),
        ({"history": "absent.csv"}, "no such file"),
        ({"products": [product("a", salvage=0.5)]}, "no end"),
        ({"products": [product("a", uses={"shelf": 1})]}, "not a capacity"),
        ({"products": [product("a", demand={"distribution": "poisson", "mean": 3, "std": 1})]}, "std"),
        ({"products": [product("a", demand={"distribution": "scipy", "name": "cauchy"})]}, "mean"),
        (
            {
                "products": [product(name) for name in "abc"],
                "dependence": {"copula": "gaussian", "correlation": [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]},
            },
            "not positive semidefinite",
        ),
    ],
)
def test_no_key_is_silently_ignored(keys, words, write):
    assert words in str(refusal(write("m.json", fig3() | keys)))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        pytest.param("#" * 16_000_001, "size limit", id="size"),
        pytest.param("products: " + "[" * 100_000, "nesting", id="nesting"),
        pytest.param(
            "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60)),
            "aliases expand",
            id="aliases",
        ),
        ("products: &self [*self]", "no finished anchor"),
        ("products: !!python/object:list []", "not allowed"),
        ("budget: 1\n---\nbudget: 2\n", "second document"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "UTF-8"),
    ],
)
def test_a_file_past_a_limit_is_refused(text, words, write):
    assert words in str(refusal(write("m.yaml", text)))


def test_whatever_stands_at_any_key_is_solved_or_refused_clearly(write):
    model = fig3(budget=20, capacities={"shelf": 9}, dependence={"copula": "fgm", "alpha": 0.5})
    model["products"][0]["uses"] = {"shelf": 1}

    def places(value, key=()):
        yield key
        if isinstance(value, dict | list):
            for part in value if isinstance(value, dict) else range(len(value)):
                yield from places(value[part], (*key, part))

    for key in list(places(model))[1:]:
        for value in (None, "", "text", -1, 1e300, [], [[1]], {}, {"file": []}, True):
            broken = holder = copy.deepcopy(model)
            for part in key[:-1]:
                holder = holder[part]
            holder[key[-1]] = value
            try:
                problem = load(write("m.json", broken))
            except InputError as error:
                assert error.faults and all(fault.file and fault.message for fault in error.faults)
            else:
                assert solve(problem).status in ("optimal", "infeasible")


def test_anchors_share_keys(write):
    text = """\
products:
  - &a {name: a, price: 2, cost: 0.5, salvage: 0.4, demand: {distribution: exponential, mean: 10}}
  - {<<: *a, name: b, price: 1}
risk: {target: 0, probability: 1%}
"""
    assert solve(load(write("m.yaml", text))).expected_profit == pytest.approx(FIG3_PROFIT)


COLUMNS = {"name": ["a", "b"], "price": np.array([2, 1]), "cost": 0.5, "salvage": 0.4}


@pytest.mark.parametrize(
    "products",
    [
        [Product(name, price, 0.5, 0.4, stats.expon(scale=10)) for name, price in (("a", 2), ("b", 1))],
        COLUMNS | {"distribution": "exponential", "mean": 10},
        COLUMNS | {"demand": stats.expon(scale=10)},
        pd.DataFrame(COLUMNS | {"distribution": "exponential", "mean": 10, "std": np.nan}).set_index("name"),
    ],
    ids=["products", "arrays", "one law", "frame"],
)
def test_python_takes_products_in_every_form(products):
    assert solve(Problem(products, Risk(0, 0.01))).expected_profit == pytest.approx(FIG3_PROFIT)


@pytest.mark.parametrize("path", EXAMPLES)
def test_every_example_fits_the_schema_and_has_a_limit_that_binds(path, cli):
    jsonschema.validate(yaml.safe_load(path.read_text(encoding="utf-8")), cli("schema", "--json"))
    cli("init", path.stem)
    result = cli("solve", path.name, "--json")
    assert result["risk"]["met"] and result["expected_profit"] < result["unconstrained"]["expected_profit"]


def test_the_schema_refuses_an_unknown_key(cli):
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(fig3(budjet=1), cli("schema", "--json"))


@pytest.mark.parametrize(("role", "said"), [("revenue", "no product rol,"), ("quantity", "has the units sold")])
def test_an_earlier_price_that_has_no_effect_is_named(write, cli, role, said):
    write("sales.csv", "date,name,sum\n" + "".join(f"2025-01-{day:02},roll,{2 * day}\n" for day in range(1, 21)))
    history = {"file": "sales.csv", "columns": {role: "sum"}, "earlier_prices": {"2025-01-05": {"rol": 1}}}
    model = write("model.yaml", {"products": [{"name": "roll", "price": 2, "cost": 1}], "history": history})
    assert said in str(cli("solve", model, "--json")["warnings"])
