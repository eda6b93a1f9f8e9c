"""Every study, through JAX's transformations and the analysis commands."""

import jax
import numpy as np
import pytest

import agjax
from agjax.files.studies import studies
from tests.support import central_differences, slow

# A scenario, a result, a parameter to draw and fit, and more to differentiate in. The full-size
# murray-darling differs from the small one only in its tables, and is solved in the benchmarks.
STUDIES = {
    "murray-darling-small": (
        "buyback",
        "gdp.southern_basin.2018",
        "elasticity.mobility.operator",
        "elasticity.households",
        "buyback.*.2016",
    ),
    "beef-fmd": ("B", "welfare.net", "demand_elasticity.domestic.premium", "discount_rate"),
    "south-africa-grains": ("bumper_crop", "RWMPPSA.2007", "c27_2", "RASPRD.2006"),
    "nz-pastoral": ("devaluation", "QW.1975", "KE_3", "PW.1971"),
    "wa-grains": ("farm_cost", "surplus.farm", "demand_elasticity.wheat_export", "supply_shift.farm_variable_inputs"),
}
SLOWEST = "murray-darling-small"
SLOW_TO_COMPILE = (SLOWEST, "beef-fmd")


def test_no_study_is_left_out():
    assert {*STUDIES, "murray-darling"} == set(studies())


@pytest.mark.parametrize("study", [slow(study) if study == SLOWEST else study for study in STUDIES])
def test_a_study_runs_with_its_own_uncertainty(study, cli):
    scenario, of, *_ = STUDIES[study]
    options = [study, "--scenario", scenario, "--of", of, "--format", "csv"]
    outcome = cli("uncertainty", *options, "--draws", 8, "--chunk", 4, "--sampling", "lhs")
    drawn = outcome.frame.iloc[0]
    assert drawn["rejected"] == 0 and abs(drawn["mean"] - cli("run", *options).frame["value"][0]) < 2 * drawn["sd"]
    assert not any(doubt in outcome.err for doubt in ("is held", "policy run only", "never drawn", "both worlds"))


@pytest.mark.parametrize("study", [slow(study) if study in SLOW_TO_COMPILE else study for study in STUDIES])
def test_a_study_keeps_the_contract(study, cli, tmp_path):
    scenario, of, parameter, *others = STUDIES[study]
    model = agjax.load(study)
    params, chosen = model.scenario(scenario), model.params.layout.select([parameter, *others])
    base = float(params[parameter])

    def outcome(x):
        return model.solve(params.put(chosen, x))[of]

    members = np.array([params.take(chosen), params.take(chosen) * np.nan])
    values, slopes = jax.jit(jax.vmap(jax.value_and_grad(outcome)))(members)
    step = 1e-3 if model.kind == "cge" else 1e-5  # a smaller buyback moves GDP by less than the solver's tolerance
    np.testing.assert_allclose(
        slopes[0], central_differences(model, params, of, chosen.labels, step)[0], rtol=1e-4, atol=1e-8
    )
    assert np.isnan(values[1]) and np.isnan(slopes[1]).all()
    value, slope = float(values[0]), float(slopes[0, 0])

    assert cli("new", study, "m.toml").code == 0
    text = (tmp_path / "m.toml").read_text(encoding="utf-8")
    before, after = text.split("\n[uncertainty]")[0], text.split("\n[sources]")[1]
    if "\ncorrelations = [" in before:
        before = before.split("\ncorrelations = [")[0] + before.split("\n]\n", 1)[1]
    prior = f'\n[uncertainty]\n"{parameter}" = "base * Uniform(0.999, 1.001)"\n[sources]'
    (tmp_path / "m.toml").write_text(before + prior + after, encoding="utf-8")

    def table(command, *options):
        return cli(command, "m.toml", "--scenario", scenario, "--format", "csv", *options).frame.iloc[0]

    sd, few = abs(slope * base) * 0.001 / np.sqrt(3), ["--of", of, "--draws", 8]
    assert cli("check", "m.toml", "--scenario", scenario).code == 0
    assert table("run", "--of", of)["value"] == pytest.approx(value)
    assert table("sensitivity", "--of", of, "--wrt", parameter)["derivative"] == pytest.approx(slope, rel=1e-6)
    assert table("uncertainty", *few, "--chunk", 4, "--sampling", "lhs")["sd"] == pytest.approx(sd, rel=0.25)
    if study == SLOWEST:  # each further analysis would compile for a minute, and the CGE's starter has the fits
        return
    assert table("uncertainty", "--of", of, "--delta")["sd"] == pytest.approx(sd, rel=1e-4)
    assert table("tornado", "--of", of)["swing"] == pytest.approx(1.9 * np.sqrt(3) * sd, rel=1e-4)
    assert table("sobol", "--of", of, "--draws", 16, "--chunk", 4)["total"] == pytest.approx(1, abs=0.3)
    assert table("screen", *few)["bound"] == pytest.approx(12 / np.pi**2, rel=0.2)
    planted = float(model.solve(params.set({parameter: 1.001 * base}))[of])
    (tmp_path / "targets.csv").write_text(f"scenario,variable,value\n{scenario},{of},{planted!r}\n")
    assert table("calibrate", "--targets", "targets.csv", "--free", parameter)["value"] == pytest.approx(
        1.001 * base, rel=1e-5
    )
    low, high = sorted((0.999 * base, 1.001 * base))
    assert table("optimise", "--of", of, "--choose", f"{parameter}={low}:{high}")["value"] == pytest.approx(
        high if slope > 0 else low
    )
