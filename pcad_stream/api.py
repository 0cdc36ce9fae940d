"""The Python API for notebooks. It needs no service. Import these names from `pcad_stream`."""

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from itertools import starmap
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
from numpy.typing import NDArray

from pcad_stream.batch import rank as ranking
from pcad_stream.batch.compare import StarComparison, uncounted
from pcad_stream.batch.rows import rows_of
from pcad_stream.formats import model_file
from pcad_stream.formats.mark import KINDS, Mark
from pcad_stream.formats.records import Score
from pcad_stream.formats.reference import reference as reference
from pcad_stream.formats.score_table import SCORES, from_columns, with_marks
from pcad_stream.method.current import NewPreparation, TypeOf
from pcad_stream.method.describe.levelling import levelled
from pcad_stream.method.model import Model
from pcad_stream.method.points.bands import one_curve_a_star
from pcad_stream.method.points.cleaning import cleaned
from pcad_stream.method.points.curve import Curve
from pcad_stream.readers.archives import frames
from pcad_stream.readers.archives.one_star import one_star
from pcad_stream.readers.archives.options import Reading, ReadOptions
from pcad_stream.readers.archives.plausibility import Warnings
from pcad_stream.readers.archives.read import read_inputs
from pcad_stream.readers.catalogs.labels import Labels
from pcad_stream.reporting.band_overlay import bands_overlaid
from pcad_stream.review.clusters import Clusters
from pcad_stream.review.kinds import StarKinds
from pcad_stream.review.marks_file import read_marks
from pcad_stream.scoring.explaining import Explanation, explain_row, explain_star, lacks_its_bands
from pcad_stream.scoring.marks import Lineup, Marks, set_interest
from pcad_stream.scoring.orders import ORDERS
from pcad_stream.scoring.progress import SILENT
from pcad_stream.scoring.train import NO_CLASSES, train_prepared
from pcad_stream.scoring.verdicts import IF_STRANGE, Verdicts, judge, unknown_bands
from pcad_stream.settings import Alerting, Known

if TYPE_CHECKING:
    import astropy.table
    import pandas
    import pyarrow
    from matplotlib.figure import Figure

_Path = str | os.PathLike[str]
_Table = Any  # A pandas, nested-pandas, Arrow or astropy table.


class PreparedCurves:
    """Curves that `prepare` has folded and normalised. Pass them to `fit` and `score` to prepare only once."""

    def __init__(self, stars: frames.TableStars, preparation: NewPreparation) -> None:
        self._stars, self._preparation = stars, preparation
        self._prepared = preparation.prepare(stars.curves)

    def __len__(self) -> int:
        return len(self._stars.curves)

    @property
    def shapes(self) -> NDArray[np.float32]:
        """The folded shapes, (curves, bins), of zero mean and unit length. Brighter is up; unusable curves are zero."""
        return self._prepared.shapes

    @property
    def usable(self) -> NDArray[np.bool_]:
        """Whether each curve can be scored, as an array of shape (curves,)."""
        return self._prepared.usable


class Scores(Sequence[Score]):
    """One `Score` per curve, in the order given. The p-values and scores are also arrays, NaN where unscored."""

    def __init__(self, verdicts: Verdicts, stars: frames.TableStars) -> None:
        self._verdicts, self._stars = verdicts, stars
        self.p_value = verdicts.scored.p_value
        self.shape_p_value = verdicts.scored.shape_p_value
        self.time_p_value = verdicts.scored.time_p_value
        self.global_score = verdicts.scored.global_score
        self.local_score = verdicts.scored.local_score
        self.interest = np.full(len(self), np.nan)
        self._marks = Marks()

    def __len__(self) -> int:
        return len(self.p_value)

    def __repr__(self) -> str:
        return f"Scores(curves={len(self)}, scored={np.count_nonzero(np.isfinite(self.p_value))})"

    @overload
    def __getitem__(self, index: int | str) -> Score: ...
    @overload
    def __getitem__(self, index: slice) -> list[Score]: ...
    def __getitem__(self, index: int | str | slice) -> Score | list[Score]:
        return self._records[self._row_of(index) if isinstance(index, str) else index]

    def with_marks(self, marks: _Path | Mapping[str, str]) -> "Scores":
        """Return a copy whose scores have an `interest`, from a marks file or a mapping of ids to their marks."""
        return self._with(_marks_of(marks))

    def _with(self, marks: Marks) -> "Scores":
        if warning := uncounted(marks, self._lineup):
            warnings.warn(warning, stacklevel=3)
        marked = copy(self)
        marked._marks = marks
        marked._records, marked.interest = list(map(copy, self._records)), marks.opinion(self._lineup).interest
        set_interest(marked._records, marked.interest)
        return marked

    def top(
        self,
        m: int,
        *,
        by: Literal["p_value", "shape_p_value", "time_p_value", "global_score", "local_score", "interest"] = "p_value",
    ) -> list[Score]:
        """Return the `m` strangest or most interesting stars, with their reasons.

        Ranking by `global_score` gives the PCAD paper's global anomalies.
        """
        if by not in (*ORDERS, "interest"):
            raise ValueError(f"by must be {', '.join(ORDERS)} or interest, not {by!r}")
        if by == "interest" and np.isnan(self.interest[np.isfinite(self.p_value)]).any():
            raise ValueError("there is no interest without marks: see `with_marks`")
        return self._explained(ranking.top(self._records, m, by))

    def top_per_cluster(self, m: int) -> dict[int, list[Score]]:
        """Return the PCAD paper's local anomalies: the `m` stars of each cluster with the lowest local scores."""
        clusters = ranking.top_per_cluster(self._records, m)
        return {cluster or 0: self._explained(members) for (_, cluster), members in clusters.items()}

    def to_arrow(self) -> "pyarrow.Table":
        """Return the columns that `pcad rank` writes, with one row per curve in the order given."""
        rows = with_marks(rows_of(self._verdicts, Alerting.model_construct()), self._marks.of if self._marks else None)
        reasons = [self._stars.reasons.get(row, reason) for row, reason in enumerate(rows["reason"].to_pylist())]
        columns = dict(zip(rows.column_names, rows.columns, strict=True))
        return from_columns(len(self), columns | {"reason": reasons, "interest": self.interest})

    def to_pandas(self) -> "pandas.DataFrame":
        """Return the columns of `to_arrow`. If a pandas table with one row per star was scored, its index is kept."""
        import pandas

        # A column has one type whether or not it has nulls, as Dask needs.
        frame = self.to_arrow().to_pandas(types_mapper=lambda kind: pandas.Int32Dtype() if kind == "int32" else None)
        return frame if self._stars.index is None else frame.set_axis(self._stars.index)

    def to_astropy(self) -> "astropy.table.Table":
        """Return the columns of `to_arrow` as an astropy table, masked where a value is missing."""
        return SCORES.as_astropy(self.to_arrow())

    def kinds(self) -> "pyarrow.Table":
        """Return one row per kind of star, as `pcad review` lists them. A kind is a class, or else a usual shape.

        The columns are its number of `stars` and their `share`; the `shape`, or cluster, that most of them have; the
        periods between which four fifths lie, in days; and their median `amplitude`, in magnitudes.
        """
        import pyarrow

        return pyarrow.Table.from_pylist(StarKinds.of(self._verdicts).table(Clusters([self._verdicts.model])))

    def plot(self, m: int | str | Score = 6) -> "Figure":
        """Plot the `m` strangest stars, each over its centroid. Given one star, draw its figure from `explain`."""
        if isinstance(m, str | Score):
            row = self._row_of(m) if isinstance(m, str) else self._records.index(m)
            return explain_row(self._verdicts, row).plot()
        from pcad_stream.plots import FoldPanel, plot_folds

        scored = np.count_nonzero(np.isfinite(self.p_value))
        if m < 1 or not scored:
            raise ValueError(f"m must be at least 1, not {m}" if scored else "no star was scored")
        rows = np.argsort(self.p_value, kind="stable")[: min(m, scored)].tolist()
        folds = []
        for star in self._verdicts.alerts(rows, [""] * len(rows), IF_STRANGE, ""):
            period, points = f", {star.period:.5g} d" if star.period else "", star.points
            title = f"{star.id}{period}\np = {star.p_value:.2g}: {', '.join(star.why[:2])}"
            folds.append(
                FoldPanel(
                    title, points.unit, points.phase, bands_overlaid(star), star.curve, star.centroid, points.band
                )
            )
        return plot_folds(folds, f"The {len(rows)} strangest of {scored:,} stars; red is the nearest centroid")

    def _row_of(self, name: str) -> int:
        rows = [row for row, curve in enumerate(self._verdicts.curves) if str(curve.id) == name]
        if len(rows) != 1:
            raise KeyError(f"{len(rows)} curves have the id {name!r}" if rows else f"no curve has the id {name!r}")
        return rows[0]

    def _explained(self, chosen: list[Score]) -> list[Score]:
        """Return the `chosen` members of `_records` with their reasons, and keep those versions in `_records`."""
        row_of = {id(record): row for row, record in enumerate(self._records)}
        rows = [row_of[id(record)] for record in chosen]
        for row, record in zip(rows, self._verdicts.take(rows).explained(IF_STRANGE) if rows else (), strict=True):
            record.interest, self._records[row] = self._records[row].interest, record
        return [self._records[row] for row in rows]

    @cached_property
    def _records(self) -> list[Score]:
        records = self._verdicts.records_with_reasons(IF_STRANGE)
        for row, reason in self._stars.reasons.items():
            records[row].reason = reason
        return records

    @cached_property
    def _lineup(self) -> Lineup:
        return Lineup.of(self._verdicts)


def read(
    *paths: _Path,
    catalog: _Path | None = None,
    band: str | None = None,
    find_period: bool = False,
    archive: str | None = None,
    joint: bool = False,
) -> Iterator[Curve]:
    """Read curves from files and folders, as the commands do.

    A bad file or row raises ValueError. Input that is only doubtful gives a warning.
    """
    problems: list[str] = []
    doubts = Warnings(lambda doubt: warnings.warn(doubt, stacklevel=4))
    periods = Path(catalog) if catalog else None
    options = ReadOptions(archive=archive, catalog=periods, band=band, joint=joint, find_period=find_period)
    for reading in read_inputs([os.fspath(path) for path in paths], options, problems.append):
        if problems:
            break
        doubts.see(reading)
        yield reading.curve
    if problems:
        raise ValueError(problems[0])


def prepare(
    curves: Iterable[Curve] | _Table,
    *,
    bins: int = 256,
    min_points: int = 15,
    band: str | None = None,
    columns: Mapping[str, str] | None = None,
    joint: bool = False,
) -> PreparedCurves:
    """Fold, clean, smooth and normalise the curves.

    For a table, `band` picks one band, and `columns` overrules the guess of which column is which.
    """
    if (band or columns) and not frames.is_table(curves):
        raise ValueError("band and columns are for tables; for files, see `read`")
    stars = _stars_of(curves, [band] if band else (), columns, joint)
    is_joint = joint or any(curve.bands is not None for curve in stars.curves)
    return PreparedCurves(stars, NewPreparation(bins, min_points, joint=is_joint))


def fit(
    curves: Iterable[Curve] | _Table | PreparedCurves,
    *,
    k: int | None = None,
    max_k: int = 10,
    sample_size: int = 2000,
    seed: int = 0,
    correct_periods: bool = True,
    joint: bool = False,
    known: _Path | Mapping[str, str] | None = None,
) -> Model:
    """Train a model. Without `k`, BIC chooses it. The same curves and seed give the same model.

    `known` is a catalogue, or a mapping of ids to their types. The model learns those types as its classes.
    """
    type_of = None if known is None else _type_of(known)
    if not isinstance(curves, PreparedCurves):
        curves = prepare(curves, joint=joint)
    elif joint and not curves._preparation.joint:
        raise ValueError("these curves were prepared a band at a time: use `prepare(curves, joint=True)`")
    if len(bands := {curve.band for curve in curves._stars.curves if curve.band}) > 1 and not curves._preparation.joint:
        advice = "Use `joint=True` to judge each star from all of them, or give the curves of one band"
        warnings.warn(f"one model is trained on curves of the bands {', '.join(sorted(bands))}. {advice}", stacklevel=2)
    preparation = replace(curves._preparation, correct_periods=correct_periods)
    options = {"k": k, "max_k": max_k, "sample_size": sample_size, "seed": seed, "type_of": type_of}
    model = train_prepared(curves._stars.curves, curves._prepared, preparation, **options)
    if type_of and not model.engine.classes:
        warnings.warn(NO_CLASSES, stacklevel=2)
    return model


def score(
    model: Model,
    curves: Curve | Iterable[Curve] | _Table | PreparedCurves,
    *,
    marks: _Path | Mapping[str, str] | None = None,
) -> Scores:
    """Score curves, always prepared with the model's own settings, and at any periods that `marks` keep."""
    joint = model.preparation.joint
    if isinstance(curves, PreparedCurves) and (curves._preparation.joint or not joint):
        stars, reusable = curves._stars, curves._prepared if curves._preparation == model.preparation else None
    else:
        given = curves._stars.curves if isinstance(curves, PreparedCurves) else curves
        stars, reusable = _stars_of(given, () if joint else model.bands, joint=joint), None
    if left_out := {band for bands in unknown_bands(model, stars.curves) for band in bands}:
        warnings.warn(
            f"the model never saw these bands, which are left out: {', '.join(sorted(left_out))}", stacklevel=2
        )
    given_marks = _marks_of({} if marks is None else marks)
    reusable = None if any(mark.kept_period for mark in given_marks) else reusable
    scores = Scores(judge(model, given_marks.at_kept_periods(stars.curves), reusable), stars)
    return scores._with(given_marks) if given_marks else scores


def similar(scores: Scores, star: str, m: int = 15) -> list[Score]:
    """Return the `m` scored stars that are most like the one whose id is `star`, nearest first."""
    comparison = StarComparison()
    comparison.add(scores._verdicts, list(scores._records))
    return [score for score, _ in comparison.nearest(star, m, SILENT)]


def explain(star: Curve | Iterable[Curve] | _Table, model: Model | None = None) -> Explanation:
    """Measure one star, from its curves of any bands and sectors, or from a table. A model adds its judgement."""
    if frames.is_table(star):
        curves = frames.read_table(star, (), {}, True, warnings.warn, as_parts=True).curves
        parts = [Reading(curve, "the table", {}, {}) for curve in curves]
    else:
        parts = [Reading(curve, f"curve {n}", {}, {}) for n, curve in enumerate(_stars_of(star).curves, 1)]
    if (stars := len({part.curve.id for part in parts})) != 1:
        raise ValueError(f"expected the curves of one star, not of {stars:,}")
    curve = one_star(parts, ReadOptions(), warnings.warn, SILENT.note, model is None)
    if model and lacks_its_bands(model, curve):
        warnings.warn(f"the model is of other bands than the star: {', '.join(model.bands)}", stacklevel=2)
    return explain_star(curve, model)


def save(model: Model, path: _Path) -> None:
    model_file.save(model, Path(path))


def load(path: _Path) -> Model:
    return model_file.load(Path(path))


def _stars_of(
    source: Any, bands: Sequence[str] = (), columns: Mapping[str, str] | None = None, joint: bool = False
) -> frames.TableStars:
    source = [source] if isinstance(source, Curve) else source
    if frames.is_table(source):
        return frames.read_table(source, bands, columns or {}, joint, warnings.warn)
    if hasattr(source, "map_partitions"):
        raise ValueError("this table is not in memory: score it with its `map_partitions`, or `compute` it first")
    if isinstance(source, str | os.PathLike | Mapping):
        raise ValueError(f"expected curves or a table, not a {type(source).__name__}; for files, see `read`")
    curves, _ = cleaned(list(source))
    return frames.TableStars(list(map(levelled, one_curve_a_star(curves) if joint else curves)))


def _type_of(known: _Path | Mapping[str, str]) -> TypeOf:
    if isinstance(known, Mapping):
        types = {str(name): star_type for name, star_type in known.items() if isinstance(star_type, str)}
        return lambda curve: types.get(str(curve.id))
    return Labels(Known.model_construct(known=Path(known))).type_of


def _marks_of(marks: _Path | Mapping[str, str]) -> Marks:
    return Marks(starmap(_mark_of, marks.items()) if isinstance(marks, Mapping) else read_marks(Path(marks)))


def _mark_of(name: str, word: str) -> Mark:
    kind = next((kind for kind in KINDS if kind == word), None)
    if kind is None:
        raise ValueError(f"the mark of {name!r} is {word!r}, and must be interesting, known or bogus")
    return Mark(id=str(name), mark=kind)
