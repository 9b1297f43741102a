"""What other forecasting tools write, against the quantiles that it states."""

import numpy as np
import pytest
from scipy import stats

PRODUCTS = [{"name": "rye", "price": 3, "cost": 1}, {"name": "bun", "price": 3, "cost": 1}]
SCORES = stats.norm.ppf((np.arange(400) + 0.5) / 400) / stats.norm.ppf(0.9)
FILES = {
    "no point and no median": "unique_id,ds,M-lo-80,M-hi-80\nrye,2025-03-03,70,130\nbun,2025-03-03,35,65\n",
    "Prophet": "unique_id,ds,trend,yhat_lower,yhat_upper,yhat\nrye,2025-03-03,1,70,130,100\n"
    "bun,2025-03-03,1,35,65,50\n",
    "Chronos": "id,timestamp,target_name,predictions,0.1,0.9\nrye,2025-03-03,y,100,70,130\n"
    "bun,2025-03-03,y,50,35,65\n",
    "Darts quantiles": "time,rye_q0.100,rye_q0.900,bun_q0.100,bun_q0.900\n2025-03-03,70,130,35,65\n",
    "Darts samples": "time," + ",".join(f"{name}_s{n}" for name in ("rye", "bun") for n in range(400))
    + "\n2025-03-03," + ",".join(map(str, np.append(100 + 30 * SCORES, 50 + 15 * SCORES))) + "\n",
}  # fmt: skip


@pytest.mark.parametrize("tool", FILES)
def test_each_layout_gives_the_same_orders(tool, write, cli):
    write("ahead.csv", FILES[tool])
    write("model.json", {"products": PRODUCTS, "forecast": {"file": "ahead.csv"}, "dependence": "independent"})
    assert cli("solve", "model.json", "--json")["orders"] == pytest.approx({"rye": 110.1, "bun": 55.0}, abs=0.2)


@pytest.mark.parametrize("name", ["chronos-columns", "median-column"])
def test_so_do_chronos_and_neuralforecast(name, case, cli):
    case(f"forecasting/{name}")
    assert cli("solve", "model.yaml", "--json")["orders"] == pytest.approx({"rye": 110.1, "bun": 55.0}, abs=0.2)


def test_a_later_day_has_the_errors_of_its_own_horizon(case, cli):
    case("forecasting/horizon-ignored")
    first, last = (
        cli("solve", "model.yaml", "--for", day, "--json")["products"]["rye"] for day in ("2024-05-20", "2024-06-02")
    )
    assert last["forecast_high"] - last["forecast_low"] > 3 * (first["forecast_high"] - first["forecast_low"])


def test_hours_are_no_paths(case, cli):
    case("forecasting/hourly-paths")
    assert "hours" in cli("solve", "model.yaml", code=2)


def test_one_forecast_for_every_store_gets_a_warning(case, cli):
    case("forecasting/one-forecast-for-all-stores")
    assert "Small gets all of its forecast" in cli("solve", "model.yaml")
