"""Which column is what, for each analysis."""

import numpy as np
import pandas as pd
import pytest

from inference import InputError
from latent_atlas.election.reading import ElectionColumns, prepare_election
from latent_atlas.income.reading import IncomeColumns, prepare_incomes
from latent_atlas.places.shapes import read_shapes
from latent_atlas.posterior.reading.logistic import LabelColumns, prepare_labelled
from latent_atlas.posterior.reading.sources import ImageColumns, prepare_images
from latent_atlas.survey.reading import SurveyColumns, prepare_survey, recode
from latent_atlas.survey.reading.questions import natural_order
from latent_atlas.tables.files import File, zipped
from latent_atlas.tables.roles import Reading
from latent_atlas.tables.table import read_table
from tests.latent_atlas.samples import answers, csv, geojson, incomes, labelled, votes
from tests.support import reference

VOTES = votes()
COUNTS = VOTES.iloc[:, 1:].to_numpy()


def election(frame, **choice):
    return prepare_election(read_table(csv(frame)), None, ElectionColumns(**choice))


def survey(file, **choice):
    return prepare_survey(read_table(file), SurveyColumns(**choice))


def income(frame, shapes=None, pairs=None, **choice):
    return prepare_incomes(
        read_table(frame if isinstance(frame, File) else csv(frame)), shapes, pairs, IncomeColumns(**choice)
    )


@pytest.mark.parametrize("prefixed", [True, False])
def test_numbers_that_are_not_votes_are_not_fitted(prefixed):
    rng, table = (
        np.random.default_rng(0),
        VOTES if prefixed else VOTES.iloc[:, :4].set_axis(["place", "Ward", "Lee", "Diaz"], axis=1),
    )
    cast = COUNTS[:, :3].sum(1)
    table = table.assign(
        mayor_all=cast,
        Registered=2 * cast + 7,
        FIPS=rng.integers(6000, 6100, 36),
        lon=rng.random(36),
        lat=rng.random(36),
        n=range(36),
        county="Lake",
    )
    total = table.iloc[:1].assign(
        place="Lake County", **{c: table[c].sum() for c in table.columns[1 : 8 if prefixed else 4]}
    )
    found = election(pd.concat([table, total]), id="place")
    np.testing.assert_array_equal(found.returns.votes, COUNTS if prefixed else COUNTS[:, :3])
    assert found.ids[0] == "00001"
    assert found.geography.located.all()
    assert "Lake County" in " ".join(found.notes)


def test_a_long_table_reads_like_the_wide_one():
    long = VOTES.melt("place", value_name="votes").rename(columns={"place": "precinct"})
    long[["office", "candidate"]] = long.pop("variable").str.split("_", expand=True)
    extras = [
        long.iloc[:36].assign(candidate="Under Votes"),
        long.iloc[:36].assign(office="Registered Voters", candidate=""),
    ]
    found = election(pd.concat([long, *extras]).assign(county="Lake"))
    np.testing.assert_array_equal(found.returns.votes, COUNTS)
    assert found.contests == election(VOTES).contests == ("mayor",) * 3 + ("prop1",) * 2 + ("prop2",) * 2


def test_contests_are_found_in_worded_names_only_where_the_totals_agree():
    assert len(set(election(VOTES.rename(columns=lambda name: name.replace("_", " ")), id="place").contests)) == 3
    namesakes = pd.DataFrame(COUNTS[:, :4], columns=["Ann Lee", "Ann Diaz", "Jo Ames", "Jo Ward"]).assign(
        place=VOTES["place"]
    )
    assert len(set(election(namesakes, id="place").contests)) == 1


def test_percentages_are_noticed_and_scaled_by_a_total_if_there_is_one():
    cast = COUNTS[:, :3].sum(1)
    table = pd.DataFrame((100 * COUNTS[:, :3] / cast[:, None]).round(2), columns=["Ames", "Lee", "Diaz"]).assign(
        place=VOTES["place"]
    )
    assert "percentages" in election(table, id="place").notes[0]
    np.testing.assert_allclose(election(table.assign(Total=cast), id="place").returns.votes, COUNTS[:, :3], atol=0.2)


def test_blank_contests_empty_places_and_edited_contests():
    table = VOTES.astype(object)
    table.iloc[0, 4:6], table.iloc[1, 1:] = "", 0
    found = election(table, id="place", contests=("prop2_yes=prop1", "prop2_no=prop1"))
    assert (len(found.ids), len(set(found.contests))) == (35, 2)
    assert np.isnan(election(table, id="place").returns.shares[0, 3:5]).all()
    table.iloc[5, 2] = -3
    with pytest.raises(InputError, match=r'Row 7 has -3 votes in column "mayor_b"'):
        election(table, id="place")
    with pytest.raises(InputError, match='Did you mean "place"'):
        election(VOTES, id="plaec")


def test_a_google_form_is_read_with_its_tick_lists_bands_and_clutter():
    rng, table = np.random.default_rng(0), answers()
    table["Timestamp"] = [f"2024/05/01 10:{n // 60:02d}:{n % 60:02d} AM GMT+1" for n in range(120)]
    table["Pets"] = [
        ", ".join(sorted(rng.choice(["Cat", "Dog", "Fish"], rng.integers(1, 4), replace=False))) for _ in range(120)
    ]
    table["Often?"] = rng.choice(["Yes, often", "Yes, rarely", "No"], 120)
    table = table.assign(
        Age=rng.integers(18, 90, 120), Comments=[f"remark {n}" for n in range(120)], Consent="Yes", id=range(120)
    )
    table = table.astype({"Age": object}).assign(
        Day=[f"{n % 28 + 1} Mar 2024" for n in range(120)], date=np.arange(120) % 9 + 45_000
    )
    table.loc[0, "Age"] = "Prefer not to say"
    found = survey(csv(table))
    by_text = {question.text: question for question in found.questions}
    assert {c for c, part in found.roles.items() if part.startswith("Left out")} == {
        "Timestamp",
        "Comments",
        "Consent",
        "id",
        "Day",
        "date",
    }
    np.testing.assert_array_equal(by_text["Pets: Dog"].codes, table["Pets"].str.contains("Dog"))
    assert (len(by_text["Often?"].options), len(by_text["Age"].options)) == (3, 6)
    assert [q.column for q in survey(csv(table), columns=("q0", "Consent")).questions] == ["q0", "Consent"]
    np.testing.assert_array_equal(recode(found, found.table)[0], found.codes)


def test_survey_tools_stacked_headers():
    qualtrics = (
        'StartDate,Q1,Q2\nStart Date,Tea?,Milk?\n"{""ImportId"":""startDate""}","{""ImportId"":""QID1""}",x\n'
        + "x1,Yes,No\nx2,No,Yes\n"
    )
    assert [q.text for q in survey(File("q.csv", qualtrics.encode())).questions] == ["Tea?", "Milk?"]
    monkey = "Respondent ID,Tea?,Pets?,\n,Response,Cat,Dog\n1,Yes,Cat,\n2,No,Cat,Dog\n3,No,,\n"
    found = survey(File("m.csv", monkey.encode()))
    assert [q.text for q in found.questions] == ["Tea?", "Pets?: Cat", "Pets?: Dog"]
    assert found.questions[2].codes.tolist() == [0, 1, -1]


@pytest.mark.parametrize(
    ("name", "rows", "questions"),
    [
        ("osmi2016_clean.csv", 1146, 46),
        ("exports/surveymonkey_steak.csv", 550, 14),
        ("exports/spss_survey.sav", 237, 12),
    ],
)
def test_real_surveys(name, rows, questions):
    assert survey(File.open(reference(f"survey/{name}"))).codes.shape == (rows, questions)


def test_the_raw_mental_health_survey_keeps_na_as_an_answer_and_drops_free_text():
    found = survey(File.open(reference("survey/osmi2016_raw.csv")))
    assert any("N/A" in question.options for question in found.questions)
    assert found.roles["Why or why not? (2)"].startswith("Left out")
    assert found.roles["Which of the following best describes your work position?"].startswith("Tick all")


def test_blanks_can_be_an_answer_and_a_new_file_reports_what_is_unseen():
    assert survey(csv(answers()), blanks="answer").codes.min() == 0
    new = answers(5).drop(columns="q5").assign(q0="Perhaps")
    codes, notes = recode(survey(csv(answers())), read_table(csv(new)))
    assert (codes[:, [0, 5]] == -1).all()
    assert '"q5"' in notes[0]
    assert "Perhaps" in notes[1]


def test_answers_come_in_their_natural_order():
    for ordered in (
        ["Strongly disagree", "Neutral", "Agree", "Don't know"],
        ["Under 6", "6-25", "100-500", "More than 1,000"],
    ):
        assert natural_order(sorted(ordered)) == ordered


def test_unusable_incomes_are_dropped_and_counted():
    table = incomes().astype(object).assign(test=0)
    table.loc[:2, "income"], table.loc[:9, "test"] = ["", 0, -5], 1
    found = income(table, value="income", group="area", log=True, test_column="test")
    assert (found.dropped, len(found.values), found.test.sum()) == (3, 267, 7)
    assert [word in note for word, note in zip(("no value", "zero", "negative"), found.notes, strict=True)] == [
        True
    ] * 3


def test_a_neighbour_list_or_coordinates_can_stand_in_for_shapes():
    pairs = read_table(File("n.csv", b"a,b\n1,2\n2,3\n3,77\n"))
    found = income(incomes(), pairs=pairs)
    assert found.neighbours.tolist() == [[0, 1], [1, 2]]
    assert "6 groups without neighbours" in found.notes[1]
    located = income(incomes().assign(x=lambda t: t["area"].astype(int), y=1.5), value="income", group="area")
    assert (located.neighbours, located.coordinates.shape) == (None, (9, 2))


@pytest.mark.parametrize(("state", "value", "weight"), [("ST", "PINCP", "PWGTP"), ("STATE", "HINCP", "WGTP")])
def test_census_files_need_no_set_up(state, value, weight):
    rows = pd.DataFrame(
        {
            "RT": "P",
            "SERIALNO": range(40),
            state: "06",
            "PUMA": ["00101", "00102"] * 20,
            "ADJINC": 1_100_000,
            weight: range(1, 41),
            value: range(0, 4000, 100),
        }
    )
    file = File("csv_pca.zip", zipped({"psam_p06.csv": csv(rows).content, "README.pdf": b"%PDF"}))
    found = income(file, read_shapes(geojson(["0600101", "0600102", "4100101"], key="GEOID10")))
    assert set(found.ids) == {"0600101", "0600102"}
    np.testing.assert_allclose(np.exp(found.values), 1.1 * rows[value][1:])
    assert (found.weights.tolist(), found.geography.located.all()) == (list(range(2, 41)), True)


def test_the_published_delaware_file():
    found = income(
        File.open(reference("income/csv_hde.zip")), read_shapes(File.open(reference("income/de_pumas_2010.geojson")))
    )
    assert (len(found.values), int(found.geography.located.sum())) == (18_139, 6)


def test_covariates_are_encoded_and_standardised_on_the_fitted_rows():
    table = labelled().astype(object).assign(town=["b", "a", "c"] * 40, id=range(120), test=[0] * 100 + [1] * 20)
    table.loc[3, "age"] = ""
    found = prepare_labelled(read_table(csv(table)), LabelColumns(test_column="test"))
    assert [c.name for c in found.covariates] == ["age", "dose", "town: b", "town: c"]
    assert (found.label, found.positive, len(found.labels)) == ("well", "yes", 119)
    np.testing.assert_allclose(
        [found.standardised[~found.test].mean(0), found.standardised[~found.test].std(0)],
        [[0] * 4, [1] * 4],
        atol=1e-12,
    )
    np.testing.assert_allclose(found.encode(table.iloc[0]), found.standardised[0])
    with pytest.raises(InputError, match="exactly two values, but has 3"):
        prepare_labelled(read_table(csv(table)), LabelColumns(label="town"))


def test_a_nifti_volume_with_a_mask_and_text_covariates():
    import nibabel

    volume = np.random.default_rng(0).normal(1000, 10, (5, 4, 3, 8)).astype(np.float32)
    mask = np.ones((5, 4, 3), dtype=np.uint8)
    mask[0, 0] = 0
    files = {
        part: File(f"{part}.nii", nibabel.Nifti1Image(values, np.diag([2, 2, 4, 1])).to_bytes())
        for part, values in (("table", volume), ("mask", mask))
    }
    found = prepare_images(
        files | {"covariates": csv(pd.DataFrame({"task": ["a", "b"] * 4}))}, Reading(), ImageColumns()
    )
    assert (found.images.shape, found.conditions) == ((8, 57), ("a", "b"))
    np.testing.assert_allclose(found.positions.max(0), [1, 0.75, 1])
    np.testing.assert_allclose(found.images.mean(0), 0, atol=1e-9)
    with pytest.raises(InputError, match="3 rows, but there are 8 images"):
        prepare_images(files | {"covariates": csv(pd.DataFrame({"task": ["a", "b", "a"]}))}, Reading(), ImageColumns())
