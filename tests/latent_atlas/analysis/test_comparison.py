from latent_atlas.analysis import comparison
from tests.latent_atlas.samples import request, run


def test_two_runs_are_compared():
    a, b, c = (
        comparison.Side(label, o := run(request("election", **options)), o.groups)
        for label, options in (("A", {}), ("B", {"cohorts": 3}), ("C", {"model": "plca"}))
    )
    assert comparison.differences(a, b).to_numpy().tolist() == [["cohorts", "2", "3"]]
    assert "is better" in comparison.scores(a, b)
    assert "cannot be compared" in comparison.scores(a, c)
    assert comparison.moved_shares(a, a)["Changed"].max() < 1e-9 < comparison.moved_shares(a, b)["Changed"].mean()
    assert comparison.matched_groups(a, b)["A"].tolist()[-1] == ""
