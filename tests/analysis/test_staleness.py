"""Nothing from an earlier model, prior or run is used in a later one, and a lost cluster is reported."""

import json
import threading
import time

import cloudpickle
import numpy as np
import numpyro
import numpyro.distributions as dist
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import agjax
from agjax.analysis.execution import cluster
from tests.support import slow

OUTBREAK = agjax.from_function(lambda p: {"loss": 1000 * p["outbreak"] + p["k"]}, {"outbreak": 0.0, "k": 0.0})


def test_each_model_keeps_its_function_as_it_was_made():
    outside = {"levy": 0.1}

    def margin(p):
        return {"net": p["price"] * (1 - outside["levy"])}

    def step(v):
        return {"net": v["price"] * (1 - outside["levy"])}

    def models():
        stepped = agjax.build("equations", step=step, periods=[2025, 2025], parameters={"price": 100.0})
        return [agjax.from_function(margin, {"price": 100.0}), stepped]

    old = models()
    assert [agjax.run(model)["value"].item() for model in old] == [90, 90]
    outside["levy"] = 0.5
    assert [agjax.run(model)["value"].item() for model in models()] == [50, 50]
    assert [agjax.jacobian(model, "net", "price").item() for model in old] == [0.9, 0.9]
    with pytest.raises(agjax.InputError, match="has changed since"):
        cloudpickle.dumps(old[0])
    assert cloudpickle.loads(cloudpickle.dumps(models()[0])).solve()["net"] == 50


def test_a_model_keeps_an_array_that_is_later_changed_in_place():
    area = np.array([1.0, 2.0])
    model = agjax.from_function(lambda p: {"y": (p["a"] * area).sum()}, {"a": 1.0})
    area *= 2
    assert model.solve()["y"] == agjax.jacobian(model, "y", "a").item() == 3


def test_a_numpyro_prior_is_read_afresh():
    outside = {}

    def prior():
        numpyro.sample("k", dist.Normal(outside["mean"], 1))

    for outside["mean"] in (100.0, 200.0):
        assert agjax.uncertainty(OUTBREAK, 1000, prior=prior).summary["mean"].item() == pytest.approx(
            outside["mean"], abs=0.2
        )


def rare(chance):
    return lambda: numpyro.sample("outbreak", dist.Bernoulli(chance))


def against(k):
    model = OUTBREAK.with_options(scenarios={"a": {"k": 100.0}, "b": {"k": k}})
    return {"model": model, "scenario": "a", "against": "b"}


def tail(threshold):
    return {"model": agjax.from_function(lambda p: {"y": 1.0 * (p["outbreak"] > threshold)}, {"outbreak": 0.0})}


@pytest.mark.parametrize(
    ("first", "second", "named"),
    [
        ({"prior": {"outbreak": "Bernoulli(0.001)"}}, {"prior": {"outbreak": "Bernoulli(0.0011)"}}, "prior"),
        ({"prior": {"outbreak": dist.Bernoulli(0.001)}}, {"prior": {"outbreak": dist.Bernoulli(0.0011)}}, "prior"),
        ({"prior": rare(0.001)}, {"prior": rare(0.0011)}, "Python functions"),
        ({"prior": pd.DataFrame({"k": [0] * 999 + [1]})}, {"prior": pd.DataFrame({"k": [0] * 999 + [2]})}, "prior"),
        (against(1.0), against(50.0), "scenarios' values"),
        (tail(0.9999), tail(0.99999), "Python functions"),
        ({}, {"model": OUTBREAK.rebased({"k": 1e-9})}, "base values"),
        ({}, {"applies": "scenario"}, "meaning of applies"),
    ],
)
def test_a_checkpoint_resumes_only_for_the_same_inputs(first, second, named, tmp_path):
    def run(options):
        usual = {"model": OUTBREAK, "prior": {"outbreak": "Uniform(0, 1)"}}
        return agjax.uncertainty(**usual | options, draws=512, chunk=128, checkpoint=tmp_path).summary

    pd.testing.assert_frame_equal(run(first), run(first))
    with pytest.raises(agjax.InputError, match=f"in its {named}"):
        run(second)


def test_a_checkpoint_that_recorded_fewer_inputs_is_judged_by_its_first_chunk(tmp_path):
    def run(k):
        return agjax.uncertainty(**against(k), draws=64, prior={"outbreak": "Uniform(0, 1)"}, checkpoint=tmp_path)

    run(1.0)
    record = json.loads((tmp_path / "run.json").read_text())
    del record["inputs"]["scenarios' values"]
    (tmp_path / "run.json").write_text(json.dumps(record))
    assert run(1.0).summary["mean"].item() == pytest.approx(99)
    with pytest.raises(agjax.InputError, match="in its results"):
        run(50.0)


def test_a_checkpoint_of_a_built_model_knows_its_description(tmp_path):
    def run(value):
        markets = {"milk": {"value": value, "supply_elasticity": 1, "demand_elasticity": -0.5}}
        model = agjax.build("edm", markets=markets, uncertainty={"supply_elasticity.milk": "Uniform(1, 2)"})
        return agjax.uncertainty(model, 8, checkpoint=tmp_path)

    run(1000)
    with pytest.raises(agjax.InputError, match="in its description"):
        run(1001)


@pytest.mark.filterwarnings("ignore:.*has no worker")
@pytest.mark.parametrize(
    ("loss", "message"), [("workers", "has no worker left"), slow("scheduler", "scheduler was lost")]
)
def test_a_cluster_that_goes_away_is_reported(loss, message, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "PATIENCE", 1.0)
    local = LocalCluster(n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None)

    def take_away():
        deadline = time.monotonic() + 60
        while not list(tmp_path.glob("*.npz")) and time.monotonic() < deadline:
            time.sleep(0.01)
        local.scale(0) if loss == "workers" else local.sync(local.scheduler.close)

    with local, Client(local, timeout=3) as client:
        thread = threading.Thread(target=take_away)
        thread.start()
        options = {"prior": {"k": "Normal(0, 1)"}, "chunk": 16, "checkpoint": tmp_path}
        with pytest.raises(agjax.AgjaxError, match=message):
            agjax.uncertainty(OUTBREAK, 1_000_000, scheduler=client, **options)
        thread.join()
    assert np.load(min(tmp_path.glob("*.npz")))["draws0"] == 16
