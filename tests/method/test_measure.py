"""`pcad.explain` and `pcad explain`, on simulated stars whose numbers are known."""

import json
from dataclasses import replace

import numpy as np
import pytest

import pcad_stream as pcad
from benchmarks.data import catalina, in_bands
from pcad_stream.formats.curve_message import encode
from pcad_stream.formats.measurements import Change
from pcad_stream.method.describe.fit import fit
from pcad_stream.method.describe.shape import fold_at
from pcad_stream.method.describe.terms import AMPLITUDE_STEP, DATE
from pcad_stream.method.points.series import series_of
from pcad_stream.reporting.remarks import change_in_words
from tests.support.lyrae import PERIOD, alerts_for, observe, pulse

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def harmonics(time):
    angle = 2 * np.pi * time / PERIOD
    return 0.3 * np.cos(angle) + 0.12 * np.cos(2 * angle + 4.0) + 0.06 * np.cos(3 * angle + 2.2)


def test_a_pulsators_ephemeris_and_fourier_terms_are_measured():
    star = pcad.explain(observe(harmonics, period=PERIOD * 1.0001))
    assert abs(star.period - PERIOD) < 3 * star.period_error < 1e-5
    assert (star.r21, star.phi31) == pytest.approx((0.4, 2.2), rel=0.03)
    cycle = harmonics(np.linspace(0, PERIOD, 1000))
    assert harmonics(star.epoch) == pytest.approx(cycle.min(), abs=0.002)
    assert (star.bands[0].mean, star.bands[0].amplitude) == pytest.approx((15, np.ptp(cycle)), abs=0.015)
    assert (star.eclipses, star.second_period, star.change, star.p_value) == ([], None, None, None)


def test_the_error_holds_when_a_nights_points_stray_together_and_the_stated_errors_are_too_small():
    def sigmas(seed):
        star = observe(harmonics, each_night=4, seed=seed)
        nightly = np.random.default_rng(seed).normal(0, 0.05, 60).repeat(4)
        found = pcad.explain(replace(star, mag=star.mag + nightly))
        return (found.period - PERIOD) / found.period_error

    assert 0.7 < np.std([sigmas(seed) for seed in range(40)]) < 1.35


def test_a_quick_wander_is_not_told_as_larger_than_the_points_show():
    knots, levels = np.arange(60000, 61400, 12), np.random.default_rng(0).normal(0, 0.1, 117)
    star = observe(lambda time: harmonics(time) + np.interp(time, knots, levels), points=600)
    told, size = pcad.explain(star), np.interp(star.time, knots, levels).std()
    assert (told.wander.mean, told.scatter) == pytest.approx((size, size), rel=0.15)


def test_a_binarys_eclipses_are_measured():
    def eclipses(time):
        return sum(
            depth * np.exp(-0.5 * (((time / 1.9 - at + 0.5) % 1 - 0.5) / 0.025) ** 2)
            for at, depth in ((0, 0.7), (0.62, 0.3))
        )

    star = pcad.explain(observe(eclipses, period=1.9, points=500))
    assert np.array([(eclipse.phase, eclipse.depth, eclipse.width) for eclipse in star.eclipses]) == pytest.approx(
        np.array([[0, 0.7, 0.059], [0.62, 0.3, 0.059]]), abs=0.02
    )
    assert (star.r21, eclipses(star.epoch)) == (None, pytest.approx(0.7, abs=0.01))


@pytest.mark.parametrize("seed", range(6))
def test_an_eclipse_that_only_a_few_points_fall_in_is_not_taken_for_wild_points(seed):
    def signal(time):
        return sum(depth * np.exp(-(((time / PERIOD % 1 - at) / 0.005) ** 2)) for depth, at in ((0.6, 0.3), (0.3, 0.8)))

    star = pcad.explain(observe(signal, points=600, seed=seed))
    assert star.is_periodic
    assert star.period == pytest.approx(PERIOD, abs=1e-6)
    assert star.eclipses[0].depth == pytest.approx(0.6, abs=0.1)


def test_the_error_of_a_period_allows_for_a_change_that_is_told_only_half_of_the_time():
    def slowing(time):
        return pulse(time - 1.5e-5 * (time - 60800).clip(0))

    stars = [pcad.explain(observe(slowing, seed=seed)) for seed in range(40)]
    assert 10 < sum(bool(star.change) for star in stars) < 30
    assert np.median([abs(star.period - PERIOD * (1 + 1.5e-5)) / star.period_error for star in stars]) < 2


def test_a_second_period_is_measured_with_its_amplitude_ratio_and_beat():
    star = pcad.explain(observe(lambda t: harmonics(t) + 0.08 * np.sin(2 * np.pi * t / 0.4251)))
    assert abs(star.second_period - 0.4251) < 3 * star.second_period_error < 1e-4
    expected = 0.16, 0.4251 / PERIOD, 1 / (1 / 0.4251 - 1 / PERIOD)
    assert (star.second_amplitude, star.period_ratio, star.beat_period) == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize(
    ("signal", "what", "size"),
    [
        (lambda t, late: pulse(t) + 0.3 * late, "mean", 0.3),
        (lambda t, late: pulse(t) * (1 - 0.7 * late), "amplitude", 0.3),
        (lambda t, late: pulse(t - 0.2 * PERIOD * late), "phase", 0.2),
    ],
)
def test_a_change_is_named_sized_and_dated(signal, what, size):
    change = pcad.explain(observe(lambda t: signal(t, t > 61200))).change
    assert (change.what, change.size, change.time) == (
        what,
        pytest.approx(size, abs=0.02),
        pytest.approx(61200, abs=15),
    )
    assert change.date.startswith("2026-06")


@pytest.mark.parametrize("seed", range(8))
def test_one_wild_last_point_is_no_change(seed):
    star = observe(points=50, seed=seed)
    star.mag[-1] = star.mag.min() + 0.05 if star.mag[-1] > 15 else star.mag.max() - 0.05
    assert pcad.explain(star).change is None


def test_a_star_that_takes_another_period_has_not_lost_its_amplitude(model):
    [alert] = alerts_for(model, [observe(lambda t: pulse(t - 0.003 * np.maximum(t - 61100, 0)))])
    assert (alert.change.what, alert.change.size) == ("period", pytest.approx(1.003, abs=5e-4))


def test_the_ephemeris_is_the_one_after_a_change_and_foretells_the_next_maxima(cli, tmp_path):
    def faster(time):
        return harmonics(time + 2e-4 * np.maximum(time - 60800, 0))

    points = observe(faster)
    np.savetxt(tmp_path / "lyra.csv", np.c_[points.time, points.mag], delimiter=",", header="hmjd,mag", comments="")
    flags = "--period", PERIOD, "--json", "--next", 3, "--after", "2028-01-01"
    star = json.loads(cli("explain", "lyra", "lyra.csv", *flags).out)
    assert star["ephemeris"]["period"] == pytest.approx(PERIOD / 1.0002, abs=4 * star["period_error"])
    assert [maximum["date"][:9] for maximum in star["next"]] == ["2028-01-0"] * 3
    brightest = harmonics(np.linspace(0, PERIOD, 1000)).min()
    assert [faster(maximum["time"]) for maximum in star["next"]] == pytest.approx([brightest] * 3, abs=0.005)


def irregular_star(seed):
    """It wanders, and the odd ones also speed up. Its points span one to three of its given periods."""
    rng = np.random.default_rng(seed)
    time = np.sort(rng.uniform(0, 300, count := int(rng.integers(16, 60))))
    wander = np.cumsum(rng.normal(0, 0.1, count))
    wave = 0.3 * np.sin(time / rng.uniform(5, 40) + (time / rng.uniform(40, 200)) ** 2)
    mag = 15 + wander + seed % 2 * wave + rng.normal(0, 0.01, count)
    return pcad.Curve(str(seed), time=time, mag=mag, period=np.ptp(time) / rng.uniform(1, 3))


def test_an_irregular_star_of_few_cycles_is_never_given_a_negative_period(model):
    stars = [irregular_star(seed) for seed in (*range(200), 584, 1875)]
    assert min(pcad.explain(star).period for star in stars) > 0
    assert min(score.period for score in pcad.score(model, stars)) > 0


def test_a_steadily_growing_amplitude_is_no_step():
    star = pcad.explain(observe(lambda t: pulse(t) * (1 + (t - 60660) / 2500)))
    assert (star.change, star.amplitude_trend) == (None, pytest.approx(1 / 2500, rel=0.05))
    assert star.remarks[0].startswith("Its amplitude grows steadily, by 14% of its middle value a year.")


def test_a_steady_fade_is_no_step():
    star = pcad.explain(observe(lambda t: pulse(t) + (t - 60000) / 2500))
    assert (star.change, star.trend) == (None, pytest.approx(1 / 2500, rel=0.05))


@pytest.mark.parametrize(
    ("signal", "kind", "period"),
    [
        (lambda t: pulse(t) * (1 + 0.2 * np.sin(2 * np.pi * t / 41)), "modulation", 41),
        (lambda t: pulse(t) + 0.06 * np.sin(2 * np.pi * t * (1 / PERIOD + 1 / 41)), "mode", 1 / (1 / PERIOD + 1 / 41)),
        (lambda t: pulse(t) + 0.1 * np.sin(2 * np.pi * t / 274), "mode", 274),
    ],
    ids=["Blazhko", "doublet", "slow"],
)
def test_a_further_period_is_of_its_kind(signal, kind, period):
    [mode] = pcad.explain(observe(signal)).modes
    assert (mode.kind, mode.period) == (kind, pytest.approx(period, abs=4 * mode.period_error))


@pytest.mark.parametrize("off", [1, 1 / 365.25])
def test_a_daily_or_yearly_alias_of_a_sum_of_two_modes_is_no_third_period(off):
    second = 1 / 0.4243
    waves = ((0.2, second), (0.02, 2 * second - 1 / PERIOD - off))
    star = pcad.explain(observe(lambda t: pulse(t) + sum(a * np.sin(2 * np.pi * f * t) for a, f in waves)))
    assert [round(mode.period, 4) for mode in star.modes] == [0.4243]


@pytest.mark.parametrize("days_off", [0, 1])
def test_a_harmonic_of_the_second_mode_or_its_daily_alias_is_no_third_period(days_off):
    waves = ((0.15, 1 / 2.3117), (0.03, 5 / 2.3117 - days_off))
    star = pcad.explain(observe(lambda t: pulse(t) + sum(a * np.sin(2 * np.pi * f * t) for a, f in waves), points=400))
    assert [round(mode.period, 3) for mode in star.modes] == [2.312]


def test_a_faint_modulation_does_not_hide_a_strong_mode_at_an_alias_of_its_side_peak():
    def signal(time):
        return pulse(time) * (1 + 0.05 * np.sin(2 * np.pi * time / 127)) + 0.2 * np.sin(2 * np.pi * time / 0.365285)

    mode, modulation = pcad.explain(observe(signal, points=400)).modes
    assert (mode.kind, modulation.kind) == ("mode", "modulation")
    assert mode.period == pytest.approx(0.365285, abs=1e-5)


def test_a_star_that_stops_pulsating_is_not_said_to_be_zero_times_what_it_was():
    star = pcad.explain(observe(lambda t: pulse(t) * (t < 61100), points=600))
    assert star.remarks[0].startswith("Its amplitude at this period fell to almost nothing at time 611")


@pytest.mark.parametrize(("log_odds", "opening"), [(0.1, "Perhaps it"), (20.0, "It"), (None, "It")])
def test_a_change_that_barely_beats_chance_is_told_with_doubt(log_odds, opening):
    change = Change("mean", 0.3, 12.0, None, log_odds=log_odds)
    assert change_in_words(change, None) == f"{opening} faded by 0.3 mag at time 12.0."


def test_the_fitter_bars_an_amplitude_that_surely_turns_negative():
    def evidence(factor):
        series = series_of(observe(lambda time: pulse(time) * np.where(time > 61150, factor, 1)))
        plain = fold_at(series, 1 / PERIOD)
        date = plain.points.time[series.time.searchsorted(61150)]
        return fit(plain.points, plain.terms.freeing({AMPLITUDE_STEP: (factor - 1, 0, 1)}, {DATE: date})).evidence

    assert np.isfinite(evidence(0.5))
    assert evidence(-0.5) == -np.inf


def test_a_star_whose_late_points_are_half_a_cycle_off_is_not_said_to_have_stopped(data):
    [star] = [star for star in catalina().curves if star.id == "3035121077806"]
    assert pcad.explain(star).change.what in ("phase", "period")


def test_the_beat_of_an_aliased_period_with_the_day_is_not_called_a_modulation(data):
    [star] = [star for star in in_bands("eros2").curves if star.id == "lm0206l14111"]
    assert {mode.kind for mode in pcad.explain(replace(star, period_source="kept")).modes} == {"sampling"}


def test_an_orbit_that_turns_shows_in_its_two_eclipses_apart():
    def eclipses(time):
        dips = ((1.9, 0, 0.7), (1.90003, 0.38, 0.4))
        phases = (((time - 60600) / period - at + 0.5) % 1 - 0.5 for period, at, _ in dips)
        return sum(dip[2] * np.exp(-0.5 * (phase / 0.025) ** 2) for dip, phase in zip(dips, phases, strict=True))

    star = pcad.explain(observe(eclipses, period=1.9, points=600))
    assert star.apsidal_drift == pytest.approx(3e-5, rel=0.3)
    assert star.eccentricity == pytest.approx(0.19, abs=0.02)
    assert {timing.of for timing in star.timings} == {"primary", "secondary"}


def test_each_band_has_its_mean_and_amplitude_and_flux_is_measured_too():
    g, r = (
        replace(observe(lambda t, k=k: k * harmonics(t) + k, seed=n), band=band)
        for n, (band, k) in enumerate((("g", 1), ("r", 0.5)))
    )
    blue, red = pcad.explain([g, r]).bands
    assert (blue.band, blue.mean - red.mean, red.amplitude / blue.amplitude) == (
        "g",
        pytest.approx(0.5, abs=0.01),
        pytest.approx(0.5, abs=0.02),
    )
    as_flux = pcad.explain(replace(g, mag=None, flux=10 ** (-0.4 * g.mag), err=None))
    about_zero = pcad.explain(replace(g, mag=None, flux=16 - g.mag))
    assert (as_flux.unit, about_zero.unit) == ("mag", "flux")
    assert [measured.bands[0].amplitude for measured in (as_flux, about_zero)] == pytest.approx(
        [blue.amplitude] * 2, rel=0.02
    )
    assert about_zero.epoch == pytest.approx(as_flux.epoch, abs=0.01)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"period": None}, "it has no period"),
        ({"time": None, "phase": np.linspace(0, 1, 240)}, "it has no times"),
        ({"mag": np.full(240, np.nan)}, "0 usable points"),
        ({"mag": np.ones(240)}, "it does not vary"),
        ({"period": 1e5}, "less than one period"),
        ({"err": [1.0]}, "err has 1 points"),
    ],
)
def test_what_cannot_be_measured_says_why(change, cause):
    with pytest.raises(ValueError, match=cause):
        pcad.explain(replace(observe(), **change))


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_the_command_needs_no_model_and_draws_the_star(cli, tmp_path, suffix, start):
    (tmp_path / "one.jsonl").write_bytes(encode(replace(observe(), id="$x_{\x1b")))
    result = cli("explain", "$x_{\x1b", "one.jsonl", "--figure", f"star.{suffix}")
    assert (result.code, "\x1b" in result.out, "maximum light" in result.out) == (0, False, True)
    assert (tmp_path / f"star.{suffix}").read_bytes().startswith(start)


def test_a_model_corrects_the_period_and_adds_its_judgement(cli, tmp_path, stars, model_path):
    (tmp_path / "in.jsonl").write_bytes(b"\n".join(map(encode, [observe(period=2 * PERIOD), *stars[:80]])))
    star = json.loads(cli("explain", "lyra", "in.jsonl", "--model", model_path, "--json").out)
    assert (star["period"], star["given_period"]) == pytest.approx((PERIOD, 2 * PERIOD), rel=1e-5)
    kinds = {curve.meta["kind"] for curve in stars if curve.id in star["resembles"]}
    assert (star["p_value"] > 0.02, kinds) == (True, {"RR Lyrae, fundamental"})
    assert "there is no star 'lira'" in cli("explain", "lira", "in.jsonl").err
    assert "`pcad explain` measures one star" in cli("rank", "in.jsonl", "--min-points", 5000).err
