"""The kinds of star in a population. A star's kind is its class, or else its nearest usual shape."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pcad_stream.review.clusters import Clusters
from pcad_stream.scoring.verdicts import Verdicts

_STEPS_A_DECADE = 100  # Periods and amplitudes are counted in steps of about 2%.
_Steps = dict[int, int]


@dataclass
class _Members:
    stars: int = 0
    periods: _Steps = field(default_factory=dict)
    amplitudes: _Steps = field(default_factory=dict)

    def __add__(self, other: "_Members") -> "_Members":
        periods, amplitudes = Counter(self.periods), Counter(self.amplitudes)
        return _Members(
            self.stars + other.stars,
            dict(periods + Counter(other.periods)),
            dict(amplitudes + Counter(other.amplitudes)),
        )


@dataclass
class StarKinds:
    """Counts that can be merged, so that the table does not depend on how the work was split."""

    members: dict[str, _Members] = field(default_factory=dict)  # By a model's version, a cluster and any class.

    @staticmethod
    def of(verdicts: Verdicts) -> "StarKinds":
        stars, clusters = verdicts.prepared, verdicts.scored.cluster.tolist()
        names = np.array(
            [f"{cluster} {name or ''}" for cluster, name in zip(clusters, verdicts.star_types.names, strict=True)],
            object,
        )
        kinds = StarKinds()
        for name in set(names[stars.usable]):
            rows = stars.usable & (names == name)
            members = _Members(int(rows.sum()), _steps_of(stars.period[rows]), _steps_of(stars.amplitude[rows]))
            kinds.members[f"{verdicts.model.version} {name}"] = members
        return kinds

    def merge(self, later: "StarKinds") -> None:
        for name, members in later.members.items():
            self.members[name] = self.members.get(name, _Members()) + members

    def table(self, clusters: Clusters) -> list[dict[str, Any]]:
        """Return a row for each kind, commonest first.

        `shape` is the index of the cluster that most of its stars are in.
        """
        members: dict[str, _Members] = {}
        shapes: dict[str, Counter[int | None]] = {}
        for name, part in sorted(self.members.items()):
            version, cluster, star_type = name.split(" ", 2)
            kind = clusters.kind_of(star_type, place := clusters.place_of(version, int(cluster))) or ""
            members[kind] = members.get(kind, _Members()) + part
            shapes.setdefault(kind, Counter())[place] += part.stars
        total = sum(part.stars for part in members.values())
        return [
            {"kind": kind, "stars": part.stars, "share": part.stars / total, "shape": shapes[kind].most_common(1)[0][0]}
            | {"period_low": _quantile(part.periods, 0.1), "period_high": _quantile(part.periods, 0.9)}
            | {"amplitude": _quantile(part.amplitudes, 0.5)}
            for kind, part in sorted(members.items(), key=lambda item: -item[1].stars)
        ]


def _steps_of(values: Any) -> _Steps:
    return dict(
        Counter(np.rint(np.log10(values[(values > 0) & (values < np.inf)]) * _STEPS_A_DECADE).astype(int).tolist())
    )


def _quantile(steps: _Steps, share: float) -> float | None:
    if not steps:
        return None
    places, counts = np.array(sorted(steps.items())).T
    return float(f"{10 ** (places[counts.cumsum().searchsorted(share * counts.sum())] / _STEPS_A_DECADE):.2g}")
