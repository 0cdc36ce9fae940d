"""Every compiled kernel against the plain NumPy that stands beside it, on stars that do all kinds of odd things."""

import re
from dataclasses import replace
from itertools import islice
from types import SimpleNamespace

import numba
import numpy as np
import pytest

import pcad_stream as pcad
from pcad_stream.formats import model_file
from pcad_stream.method import likeness
from pcad_stream.method.describe import fit as fitter
from pcad_stream.method.describe import noise, paths, terms
from pcad_stream.method.describe.description import description_of
from pcad_stream.method.fold import absurd, broad_fit, gridding, mixture, rarity
from pcad_stream.method.legacy import density, features, plain_fit, spline_template, trial_fit, trials
from pcad_stream.method.legacy.numbers import Retesting
from pcad_stream.method.numerics import sparse_fft
from pcad_stream.method.paper import correlate, pkmeans, scores
from pcad_stream.method.points.curve import CurveBatch, has_times
from pcad_stream.method.population import twins
from pcad_stream.method.quick_fold import harmonics
from pcad_stream.method.time_order import (
    alias_sign,
    change,
    excursions,
    modulation,
    peers,
    periodogram,
    residuals,
    scatter,
    second_period,
    shifts,
    template,
    visits,
)
from pcad_stream.method.tuning import Tuning
from pcad_stream.simulate import simulate
from tests.released.releases import SAMPLES, Release
from tests.support.paths import ROOT

TUNING = Tuning()
COMPARISONS = []


def compares(module, *, within):
    """For a function that yields pairs: what the module's kernels give, and what its reference does."""

    def register(pairs):
        COMPARISONS.append(pytest.param(module, pairs, within, id=pairs.__name__))
        return pairs

    return register


def each_curve(table):
    """Visits or residuals, cut into one for each curve."""
    curves = len(table.offsets) - 1
    return [one_curve(table, c, slice(*table.offsets[c : c + 2]), curves) for c in range(curves)]


def one_curve(table, c, span, curves):
    return type(table)(*(column[c if len(column) == curves else span] for column in table))


@pytest.fixture(scope="module")
def sample(model, stars):
    varied = pcad.read(Release(SAMPLES / "0.2.0").varied_stars)
    whole = (c for c in varied if has_times(c) and c.mag is not None and c.err is not None and c.err.all())
    curves = list(islice((curve for curve in whole if len(np.unique(curve.time.astype(int))) > 16), 250))
    batch = CurveBatch.of(curves)
    longest = np.minimum(TUNING.visit_cycles * batch.period, TUNING.longest_visit)
    grouped = visits.visits_of(batch, longest, TUNING)
    left, wild = spline_template.spline_timelines(batch, TUNING, Retesting()).fit
    prepared = pcad.prepare(stars[:200])._prepared
    legacy = model_file.decode(Release(SAMPLES / "0.2.0").read_bytes("varied-model.json.gz")).engine
    in_bands = list(simulate(40, joint=True))
    return SimpleNamespace(**locals(), engine=model.engine, visits=each_curve(grouped), each=each_curve(left))


def fits(sample, early_share):
    fitted = spline_template.fit_splines(sample.grouped, sample.batch.period, TUNING, Retesting(), early_share)
    offsets, count = sample.grouped.offsets, len(sample.curves)
    return [one_curve(fitted, c, slice(*offsets[c : c + 2]), count) for c in range(count)]


@compares(gridding, within=1e-5)
def gridded_shapes(sample):
    # As phases, since a curve with times may lose one bad night first.
    folded = [replace(star, phase=star.time * (1 / star.period)) for star in sample.stars[:300] + sample.curves]
    prepared = sample.legacy.preparation.prepare(folded)  # It gives no shape to a curve that the grid refuses.
    for star, shape, is_usable in zip(folded, prepared.shapes, prepared.usable, strict=True):
        if is_usable:
            yield shape, gridding.reference_shape(star.phase % 1, -star.mag, star.err, 256, TUNING)


@compares(absurd, within=0)
def extremes(sample):
    curves = [
        replace(star, mag=star.mag * 10 ** (n % 3), time=star.time * 100 ** (n % 4))
        for n, star in enumerate(sample.curves)
    ]
    batch = CurveBatch.of(curves)
    fast = absurd._extremes(batch.offsets, batch.axis, batch.brightness)
    yield np.transpose(fast), [absurd.reference_extremes(star.time, star.mag) for star in curves]


@compares(visits, within=1e-9)
def grouped_visits(sample):
    for star, grouped, longest in zip(sample.curves, sample.visits, sample.longest, strict=True):
        yield (
            (grouped.time, grouped.level, grouped.weight),
            visits.reference_visits(star.time, -star.mag, star.err, longest, TUNING),
        )


@compares(template, within=1e-4)
def harmonic_templates(sample):
    breadth, offsets = broad_fit.Breadth(), sample.grouped.offsets
    fitted = template.fit_templates(sample.grouped, sample.batch.period, TUNING, breadth)
    for c, (curve, grouped) in enumerate(zip(sample.curves, sample.visits, strict=True)):
        fit = one_curve(fitted, c, slice(*offsets[c : c + 2]), len(sample.curves))
        yield from zip(fit, template.reference_template(grouped, curve.period, breadth), strict=True)


@compares(spline_template, within=1e-4)
def robust_templates(sample):
    for share in (1.0, Retesting().early_share):
        for star, grouped, fit in zip(sample.curves, sample.visits, fits(sample, share), strict=True):
            plain = spline_template.reference_template(
                grouped.time, grouped.level, grouped.weight, star.period, share, Retesting()
            )
            yield from zip(fit, plain, strict=True)


@compares(residuals, within=0)
def sifting(sample):
    wild_visits = np.isin(np.arange(len(sample.grouped.time)), sample.grouped.visit_of_point[sample.wild])
    plain = [
        residuals.reference_sift(grouped, fit, TUNING)
        for grouped, fit in zip(sample.visits, fits(sample, 1.0), strict=True)
    ]
    kept, wild = np.concatenate(plain, axis=1)
    yield sample.left.time, sample.grouped.time[kept]
    yield wild_visits, wild


@compares(change, within=1e-6)
def steps(sample):
    record = change.as_record(TUNING)
    in_mean = [change.reference_step(star, np.ones(len(star.z)), False, TUNING) for star in sample.each]
    in_amplitude = [change.reference_step(star, star.value, True, TUNING) for star in sample.each]
    yield np.transpose(change._steps_in_mean(sample.left, TUNING)), in_mean
    yield np.transpose(change._largest_steps(sample.left, sample.left.value, True, record)), in_amplitude


@compares(change, within=1e-4)
def jumps(sample):
    fast = change._jumps(sample.left, change.as_record(TUNING))
    yield np.transpose(fast), [change.reference_jump(star, TUNING) for star in sample.each]


@compares(modulation, within=1e-9)
def wandering(sample):
    for measure, pattern, memory in (
        (modulation.drifting_mean, lambda star: np.ones(len(star.z)), TUNING.drift_memory),
        (modulation.wandering_amplitude, lambda star: star.value, TUNING.modulation_memory),
        (modulation.wandering_phase, lambda star: star.slope, TUNING.modulation_memory),
    ):
        plain = [modulation.reference_wander(star, pattern(star), memory, TUNING) for star in sample.each]
        yield np.transpose(measure(sample.left, TUNING)), plain


@compares(excursions, within=1e-12)
def dips_and_outbursts(sample):
    for measure, side in (excursions.dips, -1), (excursions.outbursts, 1):
        plain = [excursions.reference_excursions(star, side, TUNING) for star in sample.each]
        yield np.transpose(measure(sample.left, TUNING)), plain


@compares(scatter, within=1e-9)
def excess_scatter(sample):
    plain = [scatter.reference_log_scatter(star, TUNING.maximum_share) for star in sample.each]
    yield scatter.scatter(sample.left, TUNING)[0], plain


@compares(alias_sign, within=1e-6)
def signs_of_an_alias(sample):
    yield alias_sign.alias_sign(sample.left), [alias_sign.reference_alias_sign(star) for star in sample.each]


@compares(shifts, within=1e-6)
def shifts_at_dates(sample):
    left, rows = sample.left, np.flatnonzero(np.diff(sample.left.offsets))
    early, middle, late = np.quantile(left.time, [0.2, 0.5, 0.6])
    edges = np.array([(early, np.inf), (middle, late), (left.time.max() + 1, np.inf)])
    sizes = np.random.default_rng(0).integers(-1, 2, (len(sample.each), len(edges))).astype(float)
    sums = [shifts.reference_sum(star.time, edges, of_star) for star, of_star in zip(sample.each, sizes, strict=True)]
    yield shifts.sum_of_events(left.offsets, left.time, edges, sizes), np.concatenate(sums)
    with np.errstate(all="ignore"):
        plain = [[shifts.reference_shift(sample.each[row], *of_star) for of_star in edges] for row in rows]
    yield shifts.shifts_in(left, edges)[:, rows], np.moveaxis(plain, 2, 0)
    yield shifts.largest_steps(left)[:, rows].T, [shifts.reference_step(left, row) for row in rows]


@compares(peers, within=1e-3)
def judging_by_peers(sample):
    like = sample.engine.time_views[3].peers
    traits = peers.Traits.of(pcad.prepare(sample.curves)._prepared.timing, sample.batch.period, 3, TUNING)
    yield like.z(traits), peers.reference_z(like, traits)


@compares(second_period, within=1e-3)
def second_periods(sample):
    period, gain = second_period.second_periods(sample.left, TUNING, second_period.as_fitted(13))
    plain_period, plain_gain = np.transpose(
        [second_period.reference_second_period(star, TUNING, 13) for star in sample.each]
    )
    yield period[np.isfinite(period)], plain_period[np.isfinite(period)]
    yield gain, plain_gain


@compares(periodogram, within=1e-5)
def peaks(sample):
    for grouped in sample.visits[:40]:
        arguments = grouped.time, grouped.level - grouped.level.mean(), 8.0, 4
        yield periodogram.highest_peaks(*arguments), periodogram.reference_peaks(*arguments)


@compares(sparse_fft, within=1e-4)
def sparse_spectra(sample):
    rng = np.random.default_rng(0)
    samples, values = rng.integers(0, 4096, 100), rng.normal(0, 0.1, 100)
    yield sparse_fft.power_of(samples, values, 4096, 1000), sparse_fft.reference_power(samples, values, 4096)[:1000]


@compares(plain_fit, within=1e-4)
def trial_fits(sample):
    for star, grouped in zip(sample.curves[:60], sample.visits, strict=False):
        points = grouped.time, grouped.level - grouped.level.mean(), grouped.weight
        left = plain_fit.reference_left(*points, 1 / star.period, 12)
        yield plain_fit.left_at(grouped.time, points[1][None], grouped.weight, 1 / star.period, 12)[0], left
        yield plain_fit.squares_at(*points, np.array([1 / star.period]), 12)[0], grouped.weight @ left**2


@compares(trial_fit, within=1e-4)
def misfits_of_trials(sample):
    for star, grouped in zip(sample.curves[:60], sample.visits, strict=False):
        points = grouped.time, grouped.level - grouped.level.mean(), grouped.weight
        misfit = trial_fit.best_fit_at(*points, 1 / star.period, np.array([12]), np.zeros(1), 0.0)[0]
        yield misfit, trial_fit.reference_misfit(*points, 1 / star.period, 12)


def described(sample):
    return [description_of(star).fit for star in sample.curves[:40] + sample.in_bands[:5]]


@compares(terms, within=1e-7)
def levels_and_their_derivatives(sample):
    for found in described(sample):
        fitted, points, free = found.terms, found.points, found.free[found.free != terms.DATE]
        column, jacobian = np.full(len(fitted.values), len(free)), np.empty((len(points.time), len(free) + 1))
        column[free] = np.arange(len(free))
        told = terms.evaluate(points, fitted.knots, fitted.values, fitted.bands, column, jacobian)
        yield (
            points.level - told[terms.RESIDUAL],
            terms.reference_levels(points, fitted.knots, fitted.values, fitted.bands),
        )
        if not fitted.values[
            terms.FIRST_MODE
        ]:  # A mode's combinations move with the phase too, which the fit neglects.
            step = np.zeros(len(fitted.values))
            step[free] = 1e-5 * np.array([found.error(place) for place in free])
            after, before = (
                terms.reference_levels(points, fitted.knots, fitted.values + way * step, fitted.bands)
                for way in (1, -1)
            )
            yield 100 * jacobian[:, :-1] @ step[free], 50 * (after - before)


@numba.njit
def _likelihood(residual, variance, sizes, kalman):
    return noise.likelihood(residual, variance, sizes, kalman)


@compares(twins, within=1e-4)
def company_of_oddities(sample):
    rng, numbers = np.random.default_rng(len(sample.curves)), twins.Counting()
    shape, spreads = (300, twins.N_PLACES), [0.3] * (twins.N_PLACES - 1) + [3]
    places = np.where(rng.random(shape) < 0.1, np.nan, rng.normal(0, spreads, shape))
    stars = np.where(np.arange(300) % 3, np.arange(300) // 2, -1)
    every = twins.Oddities(rng.integers(0, 4, 300), rng.uniform(2.7, 20, 300), places, stars)
    others = every.take(every.kind % 2 == 0)  # A census may lack any kind.
    crowd, count = twins.Census(others, 1000, numbers)._company_of(every)
    yield from zip((crowd, count), twins.reference_company(every, others, numbers), strict=True)


@compares(noise, within=1e-6)
def foretold_noise(sample):
    for found in described(sample)[::3]:
        arguments = found.residual, found.points.variance, found.terms.noise, found.kalman
        total, whitening = noise.reference_filter(*arguments)
        yield _likelihood(*arguments), total
        whitened = whitening @ found.residual
        yield noise.pull_of(whitened, found.kalman), whitening.T @ whitened
        waves = found.points.time, found.share, np.array([0.01, 0.7, 1.3, 2.9, 31.0])
        heights = noise.fit_waves(*waves, whitened, found.kalman)[1]
        yield heights.view(float), noise.reference_waves(*waves, found.residual, whitening).view(float)
        without = found.terms.noise.copy()
        without[noise.NIGHTLY], without[noise.OF_MEAN] = without[noise.NIGHTLY] + without[noise.OF_MEAN], 0
        plain = noise.reference_filter(*arguments[:2], without, found.kalman)[0]
        yield noise.gains_from_wander(*arguments, 0.0)[noise.OF_MEAN], total - plain


@compares(fitter, within=1e-4)
def errors_of_a_fit(sample):
    for found in described(sample)[::3]:
        means = terms.FIRST_MEAN + np.unique(found.points.group)
        held = found.terms.holding(*means).freeing({terms.TREND: (0, 0, 1)})._replace(bend=0.0)
        first = fitter.fit(found.points, held, rounds=1)
        design = np.column_stack([found.points.time, found.points.group[:, None] == means - terms.FIRST_MEAN])
        errors = np.sqrt(fitter.reference_covariance(first, design).diagonal())
        yield np.log([first.error(place) for place in first.free]), np.log(errors)


@compares(paths, within=2e-2)
def gains_of_paths(sample):
    for found in described(sample)[::3]:
        levels = found.wave + found.residual
        points = np.array([found.points.time, found.cycles, levels, found.share, found.variance, 1 / found.variance])
        edges = np.linspace(0, len(levels), 11).astype(int)
        arguments = points, edges, np.arange(10) > 1, found.terms.shape(np.arange(256) / 256)
        yield paths.best_paths(*arguments)[:, 0], paths.reference_gains(*arguments)


@compares(trials, within=1e-9)
def roughness(sample):
    for grouped in sample.visits[:20]:
        yield trials._standardised(grouped.level), trials.reference_standardised(grouped.level)
        arguments = grouped.level, grouped.weight, np.argsort(grouped.time % 0.37)
        yield trials._squared_steps(*arguments), trials.reference_squared_steps(*arguments)


@compares(harmonics, within=1e-3)
def evidence_for_harmonics(sample):
    for star, grouped in zip(sample.curves[:20], sample.visits, strict=False):
        nights, group = np.flatnonzero(np.diff(grouped.night, prepend=-1, append=-1)), np.arange(len(grouped.time)) % 2
        points = harmonics.Weighted(
            grouped.time - grouped.time[0], grouped.level - grouped.level.mean(), grouped.weight, group, nights
        )
        fast = harmonics.best_fits(points, np.array([1 / star.period]), np.ones(1), np.array([0.5]), np.array([8.0]))
        yield fast[0, harmonics.EVIDENCE], harmonics.reference_evidence(points, 1 / star.period, np.ones(1), 0.5, 8.0)


@compares(correlate, within=1e-5)
def correlations(sample):
    shapes, centroids = sample.prepared.shapes, sample.engine.centroids
    yield correlate.Correlator(centroids)(shapes)[0], correlate.reference_correlations(shapes, centroids).max(axis=0)


@compares(pkmeans, within=1e-6)
def next_centroids(sample):
    shapes = sample.prepared.shapes
    first, second = (pkmeans.iterate(shapes, shapes[:3], iterations) for iterations in (1, 2))
    yield second.centroids, pkmeans.reference_centroids(shapes, first)


@compares(scores, within=1e-9)
def global_scores(sample):
    arguments = correlate.Correlator(sample.engine.centroids)(sample.prepared.shapes)[0], sample.engine.weights
    yield scores.global_score(*arguments), scores.reference_global_score(*arguments)


@compares(features, within=1e-5)
def aligned_harmonics(sample):
    found = features.Describer(sample.legacy.centroids, sample.legacy.weights, sample.legacy.fold_tuning)(
        sample.prepared
    )
    yield found.values[:, : features.FINE], features.reference_harmonics(sample.prepared.shapes, found.lag)


@compares(density, within=1e-7)
def surprises(sample):
    parts, tuning = sample.legacy.mixture, sample.legacy.fold_tuning
    found = features.Describer(sample.legacy.centroids, sample.legacy.weights, sample.legacy.fold_tuning)(
        sample.prepared
    )
    plain = [density.reference_surprise(parts, found.take(row), tuning) for row in range(len(found.noise))]
    yield density.Surprise(parts, features.columns_for(3), tuning)(found), plain


@compares(rarity, within=1e-4)
def rarities(sample):
    shapes = sample.prepared.shapes
    yield rarity._forms(shapes, *rarity._waves(256)), rarity.reference_forms(shapes)
    landmarks, places = sample.engine.views[3].landmarks, rarity.places_of(sample.prepared, 3, rarity.Rarity())
    values, count = np.linspace(0, 1, len(landmarks.places)), int(landmarks.tuning.rare_share * len(landmarks.places))
    plain = [rarity.reference_nearest(place, 1.0, landmarks.places, count, values) for place in places]
    yield np.transpose(landmarks._neighbours(places, np.zeros(len(places)), 0, values)), plain


@compares(broad_fit, within=1e-6)
def broad_fits(sample):
    for star in sample.in_bands + sample.curves[:20]:
        names, band = np.unique(np.zeros(len(star.time)) if star.bands is None else star.bands, return_inverse=True)
        fitted = broad_fit.fit_broadly(CurveBatch.of([star]), band, len(names), broad_fit.Breadth())
        plain = broad_fit.reference_fit(star.time / star.period, -star.mag, star.err, band, broad_fit.Breadth())
        for name, value in plain.items():
            yield getattr(fitted, name)[0, ...].ravel().view(float), np.ravel(value).view(float)


@compares(mixture, within=1e-4)
def likelihoods(sample):
    for engine, curves in (
        (sample.engine, sample.stars[:15]),
        (pcad.fit(simulate(200, 1, joint=True)).engine, sample.in_bands),
    ):
        stars = engine.preparation.prepare(curves).observed()
        pairs = mixture.likelihoods(engine.mixture, stars, 2)
        for row in range(len(curves)):
            star, k, shift = stars.take([row]), pairs.component[row, 0], pairs.shift[row, 0]
            yield pairs.level[row, 0], mixture.reference_level(engine.mixture, star, k, shift)
            rough = mixture.reference_rough_levels(engine.mixture, star)
            yield rough[k, round(shift * mixture.SHIFTS) % mixture.SHIFTS], rough.max()


@compares(likeness, within=1e-12)
def votes(sample):
    rng = np.random.default_rng(0)
    traits = np.where(rng.random((50, 13)) < 0.1, np.nan, rng.normal(size=(50, 13)))
    distances, plain_votes = likeness.reference_likeness(traits, traits[:5])
    yield likeness.distances(traits, traits[0]), distances[:, 0]
    yield likeness.votes_of(traits, traits[:5]), plain_votes


@pytest.mark.parametrize(("module", "pairs", "within"), COMPARISONS)
def test_a_kernel_equals_its_reference(sample, module, pairs, within):
    compared = list(pairs(sample))
    for fast, plain in compared:
        np.testing.assert_allclose(np.asarray(fast, float), np.asarray(plain, float), rtol=within, atol=within)
    assert len(np.unique(np.concatenate([np.ravel(fast) for fast, _ in compared]))) > 1


def test_every_file_with_a_kernel_is_compared():
    sources = (ROOT / "pcad_stream" / "method").rglob("*.py")
    with_kernels = {str(path) for path in sources if re.search("^@compiled", path.read_text(), re.MULTILINE)}
    assert with_kernels == {comparison.values[0].__file__ for comparison in COMPARISONS}
