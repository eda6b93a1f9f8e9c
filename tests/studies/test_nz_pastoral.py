import numpy as np
import pandas as pd
import pytest

import agjax
from agjax.files.studies import document, studies
from benchmarks.peers.pastoral import simulate

PATH = studies()["nz-pastoral"]


@pytest.fixture(scope="module")
def pastoral():
    return agjax.load("nz-pastoral")


def test_the_fifteen_printed_means(pastoral):
    means = pd.read_csv(PATH.with_name("published.csv"))
    assert len(means) == 15 and len(pastoral.results.names) == 40
    np.testing.assert_allclose(
        [pastoral.solve()[name, 1968] for name in means["variable"]], means["published"], rtol=1e-3
    )


def test_the_leading_root_and_its_warning(pastoral):
    roots = agjax.eigenvalues(pastoral)
    np.testing.assert_allclose(roots["modulus"][:3], [1.067, 1, 0.974], atol=5e-4)
    with pytest.warns(agjax.AgjaxWarning, match=r"unstable.*1\.067 \(KE"):
        agjax.run(pastoral, "base")


def test_the_path_agrees_with_numpy_by_hand(pastoral):
    study, result = document(PATH), pastoral.solve()
    for name, path in simulate(study["parameters"] | study["series"], study["history"]).items():
        np.testing.assert_allclose(result[name], path, rtol=1e-9, err_msg=name)


@pytest.mark.filterwarnings("ignore:.*is negative")
@pytest.mark.filterwarnings("ignore:.*the system is unstable")
def test_drawn_coefficients_have_their_printed_errors_and_keep_the_means(pastoral):
    drawn = agjax.uncertainty(pastoral, 1024, of="QMLK.1968", scenario="base", keep_samples=True).samples
    assert drawn["QMLK_7"].std() == pytest.approx(4.82 / 6.04, rel=0.1) and drawn["QMLK.1968"].std() < 2
