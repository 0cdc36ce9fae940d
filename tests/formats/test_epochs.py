import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from pcad_stream.formats import epochs

NOTHING = np.empty(0, epochs.POINT)


def points(*counts, mag=15.0):
    """So many in each of a run of nights, 37 seconds apart."""
    times = [60_000.1 + night + n * 37 / 86400 for night, count in enumerate(counts) for n in range(count)]
    return np.array([(time, mag, 0.1, 0) for time in times], epochs.POINT)


def a_night(kept):
    return np.unique(epochs.nights(kept), return_counts=True)[1].tolist()


def test_crowded_nights_are_thinned_before_an_old_point_goes():
    history = points(*[1] * 300, 200, 200, 200)
    kept = epochs.bounded(history, 500)
    assert a_night(kept) == [1] * 300 + [66, 67, 67]
    assert np.diff(kept["time"][-67:]).max() < np.ptp(history["time"][-200:]) / 8
    assert a_night(epochs.bounded(history, 100)) == [1] * 85 + [5, 5, 5]


@given(counts=st.lists(st.integers(0, 30), min_size=1, max_size=12), most=st.integers(5, 60), seed=st.integers(0, 99))
def test_the_order_and_repeats_of_points_do_not_change_a_history(counts, most, seed):
    whole, rng = points(*counts), np.random.default_rng(seed)
    kept = NOTHING
    for _ in range(2):
        for part in np.array_split(rng.permutation(whole), 4):
            kept = epochs.bounded(epochs.merged(kept, part), most)
        assert kept.tolist() == epochs.bounded(whole, most).tolist()


def test_a_withdrawn_point_stays_out_whichever_comes_first():
    good, withdrawn = points(3), points(1, mag=np.nan)
    for first, second in ((good, withdrawn), (withdrawn, good)):
        history = epochs.merged(epochs.merged(epochs.merged(NOTHING, first), second), good)
        assert epochs.measured(history).tolist() == good[1:].tolist()


def plainly_merged(old, new):
    everything = [list(point) for point in old.tolist() + new.tolist()]
    runs = []
    for arrival in sorted(range(len(everything)), key=lambda n: everything[n][0]):
        if not runs or everything[arrival][0] - everything[runs[-1][-1]][0] > epochs.SAME_EPOCH:
            runs.append([])
        runs[-1].append(arrival)
    trust = {epochs.UNKNOWN: 0, epochs.FORCED: 1, epochs.DETECTION: 2}
    for run in runs:
        is_withdrawn, first = any(np.isnan(everything[n][1]) for n in run), min(run)
        best = max((n for n in sorted(run) if n == first or n >= len(old)), key=lambda n: trust[everything[n][3]])
        everything[first] = [everything[first if first < len(old) else best][0], *everything[best][1:]]
        if is_withdrawn:
            everything[min(run)][1] = np.nan
    kept = {min(run) for run in runs} | set(range(len(old)))
    return np.array(sorted(tuple(everything[n]) for n in kept), epochs.POINT)


def plainly_counted(kept):
    return sum(min(count, epochs.NIGHT_POINTS) for count in a_night(epochs.measured(kept)))


@settings(max_examples=200)
@given(seed=st.integers(0, 2**32))
def test_the_compiled_loops_agree_with_plain_ones(seed):
    rng, old = np.random.default_rng(seed), NOTHING
    for size in rng.integers(0, 30, 4):
        new = np.zeros(size, epochs.POINT)
        new["time"] = 60_000 + rng.integers(0, 4, size) + rng.integers(0, 40, size) * 20 / 86400
        new["mag"], new["err"] = np.where(rng.random(size) < 0.1, np.nan, rng.random(size)), rng.random(size)
        new["source"] = rng.choice([epochs.UNKNOWN, epochs.FORCED, epochs.DETECTION], size)
        merged = epochs.merged(old, new)
        assert merged.tobytes() == plainly_merged(old, new).tobytes()
        kept = epochs.bounded(merged, 25)
        both = np.concatenate([old, kept[~np.isin(kept["time"], old["time"])]])
        has_lost = np.isin(kept["time"][np.isnan(kept["mag"])], epochs.measured(old)["time"]).any()
        assert epochs.growth(old, kept) == (plainly_counted(both) - plainly_counted(old), has_lost)
        old = kept
