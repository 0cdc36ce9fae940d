import pytest

from benchmarks import periods
from pcad_stream.method.periods.search import find_period


@pytest.mark.parametrize("kind", ["RR Lyrae, fundamental", "Cepheid", "contact binary", "detached binary"])
def test_simulated_periods_are_found_and_binaries_fold_whole(stars, kind):
    for star in [star for star in stars if star.meta["kind"] == kind and star.mag.mean() < 16][:4]:
        assert find_period(star, 0.04, 1000) == pytest.approx(star.period, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(("label", "goal"), periods.GOALS.items())
def test_agreement_with_the_catalina_catalogue(data, label, goal):
    assert periods.agreement(label, 200)[2] >= goal
