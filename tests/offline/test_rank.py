import pcad_stream as pcad
from tests.support.tables import table


def test_train_then_rank_equals_rank_alone_and_the_api(cli, survey_path):
    assert cli("train", survey_path, "-o", "model", "--k", 4).code == 0
    printed = cli("rank", survey_path, "--model", "model", "-o", "a.csv", "--top", 3).out
    cli("rank", survey_path, "-o", "b.csv", "--k", 4)
    assert table("a.csv") == table("b.csv")
    expected = pcad.score(pcad.load("model"), pcad.read(survey_path)).top(400)
    assert [(row["id"], float(row["p_value"])) for row in table("a.csv")] == [(s.id, s.p_value) for s in expected]
    assert [line.split()[0] for line in printed.splitlines()[1:]] == [score.id for score in expected[:3]]


def test_rank_prints_the_top_of_each_cluster(cli, survey_path, model, model_path):
    printed = cli("rank", survey_path, "--model", model_path, "--by", "local_score", "--top", 2).out
    expected = pcad.score(model, pcad.read(survey_path)).top_per_cluster(2)
    assert [line.split()[0] for line in printed.splitlines()[1:]] == [s.id for top in expected.values() for s in top]
