import numpy as np
import pytest

import agjax
from agjax.files.studies import document, studies
from benchmarks.peers.herd import HerdProgramme


@pytest.fixture(scope="module")
def fmd():
    return agjax.load("beef-fmd")


@pytest.mark.parametrize(
    ("scenario", "expected"), [("B", [-4416.6, 1987.9, -2428.7]), ("C", [-6895.1, 2948.5, -3946.5])]
)
def test_the_reference_losses(fmd, scenario, expected):
    result = fmd.solve(fmd.scenario(scenario))
    np.testing.assert_allclose(
        [result[f"welfare.{who}"] for who in ("producer", "consumer", "net")], expected, rtol=1e-4
    )
    assert "than there are females" in result.warnings()[0]


@pytest.mark.parametrize("scenario", ["A", "D"])
def test_with_no_shock_the_path_stays_at_the_steady_state(fmd, scenario):
    result = fmd.solve(fmd.scenario(scenario))
    for name in ("herd", "price", "sales"):
        steady = result[f"steady_{name}.*"].reshape(-1, 2)
        np.testing.assert_allclose(result[f"{name}.*"].reshape(-1, 60), np.tile(steady, 30), rtol=1e-9)
    assert np.abs(result["welfare.*"]).max() < 1e-6
    assert (np.ptp(result["sales.rest.domestic.premium"]) > 1) == (scenario == "D")


@pytest.mark.parametrize(
    ("scenario", "baseline", "changes"),
    [
        ("H", {}, {}),
        ("F", {"first_season": 2}, {"female_limit": 1}),
        ("D", {}, {"closure.victoria": 2, "closure_start.victoria": 3, "cull.rest.1": 0.1, "female_limit": 1}),
        ("D", {}, {"closure.australia": 8}),
    ],
)
def test_other_closures_agree_with_clarabel(fmd, scenario, baseline, changes):
    params = fmd.scenario(scenario).set(changes)
    programme = HerdProgramme(document(studies()["beef-fmd"]), params, fmd.solve(fmd.scenario("D").set(baseline)))
    result = fmd.solve(params)
    ours = [result["level.producer.*"], result["level.consumer.*"]]
    np.testing.assert_allclose(ours, programme.surplus(programme.solve(1e-10)), rtol=1e-5)


def test_every_animal_is_accounted_for_and_priced(fmd):
    params = fmd.scenario("H").set({"cull.victoria.2": 0.2, "female_limit": 1})
    r = fmd.solve(params)
    herd, entrants, slaughter, deaths = (
        r[f"{k}.*"].reshape(4, 60) for k in ("herd", "entrants", "slaughter", "deaths")
    )
    np.testing.assert_allclose(herd[:, 1:], (herd - slaughter - deaths)[:, :-1] + entrants[:, 1:], atol=1e-9)
    cows = r["cohort.victoria.cow.*"].reshape(20, 60)[2:].sum(0) * (1 - params["cull.victoria"])
    np.testing.assert_allclose(entrants[:2, 2:].sum(0), 0.45 * cows[:-2], atol=1e-9)
    # Wherever heifers are both kept and fattened, the two are worth the same (condition 9).
    both = (entrants[3] > 1e-6) & (entrants[3] < entrants[2] - 1e-6) & (np.arange(60) > 0)
    assert both.sum() > 50
    np.testing.assert_allclose(r["animal_value.rest.cow.1"][both], r["animal_value.rest.fattening.1"][both], rtol=1e-8)
