"""The reference model: `python -m benchmarks.reference` trains it, and the quality benchmark measures it."""

from itertools import compress, pairwise

import numpy as np

import pcad_stream as pcad
from benchmarks.data import DATA, Catalogue, Pool, asas, catalina, in_bands, ogle, require_data
from benchmarks.processes import on_all_cores
from benchmarks.table import show
from benchmarks.targets import RATE, Target
from pcad_stream.formats import model_file, reference

_CREDIT = "It was trained on the Catalina Surveys Southern periodic variables of Drake et al. 2017."
_RATES = (0.01, 0.002)
_MOST_STARS = 1000
# For each label of another survey, the reference's classes that are right for it.
_RRAB, _CONTACT, _CEPHEID = ("RRab", "Blazhko"), ("EW_EB",), ("CEP_II", "ACEP")
_RIGHT = {
    "ZTF": {"RRAB": _RRAB, "RRAB/BL": _RRAB, "RRC": ("RRc",), "HADS": ("DSCT",), "DSCT": ("DSCT",)},
    "Stripe 82": {"RRab": _RRAB, "RRc": ("RRc",)},
    "Gaia": {"RR": (*_RRAB, "RRc", "RRd"), "ECL": ("EA", *_CONTACT), "CEP": _CEPHEID, "LPV": ("LPV",)},
    "ASAS": {"EC": _CONTACT, "ED": ("EA",)},
    "OGLE": {"plain": _CEPHEID},
}
_SURVEYS = {
    "ZTF": lambda: in_bands("ztf"),
    "Stripe 82": lambda: in_bands("stripe82"),
    "Gaia": lambda: in_bands("gaia_dr3"),
    "ASAS": asas,
    "OGLE": ogle,
}
_LYRAE_IN_ZTF = ("RRAB", "RRAB/BL", "RRC", "RRD")


def train():
    """The held-out third of Catalina stays out of it, so that it can be measured there."""
    stars = catalina()
    types = {star.id: str(label) for star, label in zip(stars.curves, stars.labels, strict=True)}
    model = pcad.fit(compress(stars.curves, Pool("tuning").has(stars.curves)), known=types)
    return model_file.seal(model.engine.as_reference(_CREDIT), ())


def _scores_of(catalogue, pool):
    """The labels and the scores of a sample of those that have periods and can be scored."""
    rows = pool.shuffled(catalogue, np.random.default_rng(0))
    rows = [row for row in rows[pool.has(catalogue.take(rows))] if catalogue.curves[row].period]
    rows = np.array(rows[: None if catalogue is catalina() else _MOST_STARS], int)
    scores = pcad.score(pcad.reference(), catalogue.take(rows))
    is_scored = np.isfinite(scores.p_value)
    types = np.array([score.star_type or "none" for score in scores])
    return catalogue.labels[rows][is_scored], types[is_scored], scores, is_scored


def classes(pools):
    labels, types, scores, is_scored = _scores_of(catalina(), Pool("held out"))
    names = sorted(set(labels), key=lambda name: -np.sum(labels == name))
    rows = [(name, *(int(np.sum(types[labels == name] == told)) for told in (*names, "none"))) for name in names]
    show("Catalina's held-out stars: what each class is called", ("Catalogue", *names, "none"), rows)
    stated = np.array([score.star_type_probability or 0 for score in scores])[is_scored]
    edges = (0.5, 0.7, 0.9, 0.97, 1)
    bins = [(stated > low) & (stated <= high) for low, high in pairwise(edges)]
    rows = [(int(in_bin.sum()), stated[in_bin].mean(), np.mean((types == labels)[in_bin])) for in_bin in bins]
    show("The probability of a class", ("Stars", "Stated", "Right"), rows)
    yield Target("Catalina's held-out stars that are classed rightly", np.mean(types == labels), "higher", least=0.90)
    for rate in _RATES:
        ratio = np.mean(scores.p_value[is_scored] < rate) / rate
        yield Target(f"The reference's rate on Catalina's held-out stars, at {rate:.1%}", ratio, 1, allowance=RATE)


def _carried_to(survey, pool):
    labels, types, scores, is_scored = _scores_of(_SURVEYS[survey](), pool)
    right, p_values = _RIGHT[survey], scores.p_value[is_scored]
    is_known = np.isin(labels, list(right))
    is_right = [told in right[label] for label, told in zip(labels[is_known], types[is_known], strict=True)]
    of_lyrae = np.mean(p_values[np.isin(labels, _LYRAE_IN_ZTF)] < _RATES[0]) if survey == "ZTF" else None
    rates = (np.mean(p_values < rate) for rate in _RATES)
    return (len(labels), *rates, len(is_right), np.mean(is_right), np.mean(types[is_known] == "none")), of_lyrae


def _rare_stars():
    """ASAS's come with no periods, and so are searched."""
    listed = in_bands("asas_richards")
    kinds = {star.id: label for star, label in zip(listed.curves, listed.labels, strict=True)}
    searched = list(pcad.read(DATA / "asas_richards.parquet", find_period=True))
    bright = Catalogue(searched, np.array([kinds[star.id] for star in searched]))
    groups = {f"ASAS, {label}": bright.take(bright.rows(label)) for label in ("RV_Tauri", "RCB", "RR_Lyrae_FM")}
    groups["ZTF, compact and rare"] = in_bands("ztf_rare").curves
    for name, stars in groups.items():
        p_values = pcad.score(pcad.reference(), stars).p_value
        yield name, len(stars), int(np.isfinite(p_values).sum()), int((p_values < _RATES[0]).sum())


def on_other_surveys(pools):
    header = ("Survey", "Stars", "Scored", "p < 0.01", "p < 0.002", "Of known classes", "Classed rightly", "No class")
    cases = [(survey, pool) for survey in _SURVEYS for pool in pools]
    results = on_all_cores(_carried_to, cases)
    show(
        "The reference",
        header,
        [(name, pool.name, *row) for (name, pool), (row, _) in zip(cases, results, strict=True)],
    )
    show("Rare stars, by the reference", ("Stars", "There are", "Scored", "p < 0.01"), _rare_stars())
    for (survey, pool), (row, of_lyrae) in zip(cases, results, strict=True):
        goal = {"least": 0.85} if survey == "ZTF" else {}
        yield Target(f"Classed rightly by the reference, {survey}, {pool.name}", row[-2], "higher", **goal)
        if of_lyrae is not None:
            yield Target(f"ZTF's RR Lyrae under 0.01 by the reference, {pool.name}", of_lyrae, "lower", most=0.05)


PARTS = {"classes": classes, "other-surveys": on_other_surveys}

if __name__ == "__main__":
    require_data()
    model = train()
    pcad.save(model, reference.PATH)
    print(f"Wrote {model.version}, of {len(model.document):,} bytes, to {reference.PATH}")
