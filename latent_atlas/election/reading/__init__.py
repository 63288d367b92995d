"""A table as election returns, whether it has a row per place or a row per place and choice."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from inference.errors import InputError
from inference.records import Array
from inference.returns import Returns
from latent_atlas.election.reading import vote_columns
from latent_atlas.phrases import counted, listed
from latent_atlas.places.geography import Geography, coordinate_columns, from_coordinates, join
from latent_atlas.places.shapes import Shapes
from latent_atlas.tables import limits
from latent_atlas.tables.prepared import Prepared
from latent_atlas.tables.roles import NeedsChoice, role
from latent_atlas.tables.table import Table

NOMINAL_VOTES = 1000
MOST_CHOICES = 600


@dataclass(frozen=True, kw_only=True)
class ElectionColumns:
    id: str | None = role("Place", "The column that names each precinct or district.")
    columns: tuple[str, ...] | None = role("Vote columns", "One column per candidate or choice.", "columns")
    ignore: tuple[str, ...] | None = role("Leave out", "Columns that are not votes.", "columns", advanced=True)
    contests: tuple[str, ...] | None = role(
        "Contests", "Entries of the form column=contest, to regroup columns.", "texts", advanced=True
    )
    contest_column: str | None = role(
        "Contest (long tables)", "With a row per choice: the column naming the contest.", advanced=True
    )
    choice_column: str | None = role(
        "Choice (long tables)", "With a row per choice: the column naming the choice.", advanced=True
    )
    votes_column: str | None = role("Votes (long tables)", "With a row per choice: the column of votes.", advanced=True)
    shapes_key: str | None = role(
        "Shapes' key", "The attribute of the shapes that matches the place.", "text", advanced=True
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class Election(Prepared):
    id_column: str
    ids: tuple[str, ...]
    columns: tuple[str, ...]
    contests: tuple[str, ...]  # of each column
    returns: Returns
    attributes: pd.DataFrame  # the other columns, one row a place, for filtering
    geography: Geography | None

    @property
    def names(self) -> tuple[str, ...]:
        return self.geography.names if self.geography else self.ids


def prepare_election(source: Table, shapes: Shapes | None, choice: ElectionColumns) -> Election:
    table, id_column, stated, notes = _widened(source, choice)
    roles, contests, votes = _vote_columns(table, id_column, choice, stated, notes)
    columns, named = list(contests), table.frame[id_column]

    totals = vote_columns.total_rows(named.tolist(), np.nan_to_num(votes))
    if totals.any():
        notes.append(f"Left out {counted(int(totals.sum()), 'row')} of totals: {listed(named[totals].tolist(), 4)}.")
    if (negative := np.argwhere((votes < 0) & ~totals[:, None])).size:
        row, column = negative[0]
        raise InputError(
            f'Row {named.index[row]} has {votes[row, column]:g} votes in column "{columns[column]}". Counts '
            "cannot be negative."
        )
    votes = _as_counts(table, np.nan_to_num(votes), contests, roles, totals, notes)
    if empty := int((~votes.any(1) & ~totals).sum()):
        notes.append(f"Left out {counted(empty, 'place')} with no votes.")
    rows = np.flatnonzero(votes.any(1) & ~totals)
    if (nameless := named.iloc[rows] == "").any():
        raise InputError(f'Row {nameless.idxmax()} has votes but nothing in column "{id_column}".')
    place, distinct = pd.factorize(named.iloc[rows])
    ids = tuple(distinct.tolist())
    if len(ids) < 3:
        raise InputError(f'Cohorts need at least 3 places with votes, but column "{id_column}" has {len(ids)}.')
    if len(ids) < len(rows):
        repeated = named.iloc[rows][named.iloc[rows].duplicated()].unique().tolist()
        notes.append(
            f"Added together the rows of {counted(len(repeated), 'place')} listed more than once: "
            f"{listed(repeated, 4)}."
        )
    summed = pd.DataFrame(votes[rows]).groupby(place).sum().to_numpy()

    geography = None
    if shapes is not None:
        geography = join([ids], shapes, choice.shapes_key)
    elif (pair := coordinate_columns(table)) and not set(pair) & set(columns):
        geography = from_coordinates(table, pair, rows, place, ids)
        roles.update(dict.fromkeys(pair, "Coordinate"))
    others = [column for column in table.columns if column not in contests and column != id_column]
    return Election(
        table=table,
        source=source,
        roles=roles,
        resolved={"id": id_column, "columns": tuple(columns)},
        notes=(*notes, *(geography.notes if geography else ())),
        id_column=id_column,
        ids=ids,
        columns=tuple(columns),
        contests=tuple(contests.values()),
        returns=Returns.checked(summed, list(contests.values())),
        attributes=table.frame[others].iloc[rows[np.unique(place, return_index=True)[1]]].reset_index(drop=True),
        geography=geography,
    )


def _guess_id(table: Table) -> str:
    usual = table.named("precinct", "precinct id", "id", "geoid", "place")
    texts = [column for column in table.columns if table.numeric_share(column) < 0.5]
    return usual or max(texts, key=lambda column: table.frame[column].nunique(), default=table.columns[0])


def _widened(table: Table, choice: ElectionColumns) -> tuple[Table, str, dict[str, str], list[str]]:
    """The table with a row per place, its id column, any contests that its layout states, and notes."""

    def pick(option: str, *usual: str) -> str | None:
        chosen = getattr(choice, option)
        return table.find(chosen, option) if chosen else table.named(*usual)

    option, count = (
        pick("choice_column", "candidate", "choice", "option", "party"),
        pick("votes_column", "votes", "vote", "count", "total votes"),
    )
    office, notes = pick("contest_column", "office", "contest", "race"), list(table.notes)
    if not option or not count or table.numeric_share(option) > 0.5:
        return table, pick("id") or _guess_id(table), {}, notes

    frame, id_column = table.frame, pick("id", "precinct", "place", "county") or _guess_id(table)
    place, county, district = frame[id_column], table.named("county"), table.named("district")
    if county and county != id_column and frame.groupby(id_column)[county].nunique().max() > 1:
        place = frame[county] + " " + place
        notes.append(f'Names in "{id_column}" recur across counties, so the county was put in front of each.')
    contest = table.answers(office) if office else pd.Series(vote_columns.ONE_CONTEST, frame.index)
    if district and district != id_column and office:
        divided = frame[district].groupby(contest).transform("nunique") > 1
        contest = contest.where(~divided, contest + " " + frame[district])
    candidate = table.answers(option)
    tally = r"(?i)^$|\b(totals?|ballots|registered|turnout|under ?votes?|over ?votes?|blanks?|times (cast|counted))\b"
    real = ~(candidate.str.count(tally).gt(0) | contest.str.count(tally).gt(0))
    if mode := table.named("mode", "vote type", "vote mode"):
        is_total = frame[mode].str.lower().str.startswith("total")
        real &= is_total | ~is_total.groupby([place, contest]).transform("any")
    if not real.all():
        notes.append(
            f"Left out {counted(int((~real).sum()), 'row')} of totals, turnout, blank votes or votes counted twice."
        )
    if not real.any():
        raise InputError(f'Column "{option}" names no candidates or choices.')
    names = (contest + "_" + candidate if office else candidate)[real]
    limits.check_table(table.name, place.nunique(), names.nunique())
    counts = pd.Series(table.numbers(count, whole=True), frame.index)[real]
    wide = counts.groupby([place[real], names], sort=False).sum().unstack().loc[place[real].unique(), names.unique()]
    wide = wide.map(lambda value: "" if np.isnan(value) else f"{value:.15g}").astype("str")
    extras = [c for c in (county, *(coordinate_columns(table) or ())) if c and c != id_column]
    wide = (
        frame[extras]
        .groupby(place)
        .first()
        .loc[wide.index]
        .join(wide)
        .rename_axis(index=id_column, columns=None)
        .reset_index()
    )
    notes.append(f'Read as a long table, with choices in "{option}" and votes in "{count}".')
    table = replace(table, frame=wide.set_axis(range(1, len(wide) + 1)), reading=replace(table.reading, decimal="."))
    return table, id_column, dict(zip(names.tolist(), contest[real].tolist(), strict=True)), notes


def _vote_columns(
    table: Table, id_column: str, choice: ElectionColumns, stated: dict[str, str], notes: list[str]
) -> tuple[dict[str, str], dict[str, str], Array]:
    """Every column's role, each vote column's contest, and the votes (rows, M)."""
    only, ignored = table.find_all(choice.columns, "columns"), table.find_all(choice.ignore, "ignore")
    stated = dict(stated)
    for entry in choice.contests or ():
        column, _, contest = entry.rpartition("=")
        stated[table.find(column or entry, "contests")] = contest
    why = {c: "by choice" for c in table.columns if c in ignored or (only and c not in only)}
    if not only:
        why |= {
            c: "not numbers"
            for c in table.columns
            if c not in why and table.numeric_share(c) < 0.5 and table.frame[c].ne("").any()
        }
        why |= {c: "always blank" for c in table.columns if c not in why and table.frame[c].eq("").all()}
    candidates = [c for c in table.columns if c != id_column and c not in why]
    if not only:
        why |= _doubts(table, candidates, stated)
        candidates = [c for c in candidates if c not in why]
    guessed = vote_columns.contests_by_prefix([c for c in candidates if c not in stated])
    contests = {c: stated.get(c) or guessed.get(c) or (vote_columns.ONE_CONTEST if only else "") for c in candidates}
    sizes = pd.Series(contests).value_counts()
    why |= {
        c: "in no contest with another column"
        for c, contest in contests.items()
        if not contest or (sizes[contest] < 2 and not only)
    }
    contests = {c: contest for c, contest in contests.items() if c not in why}
    if len(contests) < 2:
        found = "; ".join(f'"{c}" is {reason}' for c, reason in list(why.items())[:6])
        raise NeedsChoice(f"{table.name} needs at least two columns of votes. {found}".strip() + ".", "columns")
    limits.check(table.name, len(contests), MOST_CHOICES, "choices")
    votes = np.column_stack([table.numbers(c, whole=True) for c in contests])
    if (
        not stated
        and set(contests.values()) == {vote_columns.ONE_CONTEST}
        and (worded := vote_columns.contests_by_wording(list(contests), votes))
    ):
        contests = worded
        notes.append(
            f"Grouped the columns into contests by their names: {listed(list(dict.fromkeys(worded.values())))}."
        )
    held = pd.DataFrame(votes > 0).T.groupby(list(contests.values())).transform("any").T.to_numpy()
    if gaps := int((np.isnan(votes) & held).sum()):
        notes.append(f"Read {counted(gaps, 'blank cell')} as no votes, where the rest of the contest has votes.")
    if automatic := [c for c, reason in why.items() if c != id_column and reason not in ("by choice", "not numbers")]:
        notes.append(f"Left out numbers that do not look like votes: {listed(automatic)}.")
    roles = {
        c: "Place"
        if c == id_column
        else f"Votes in {contests[c]}".removesuffix(f" in {vote_columns.ONE_CONTEST}")
        if c in contests
        else f"Left out: {why[c]}"
        for c in table.columns
    }
    return roles, contests, votes


def _doubts(table: Table, candidates: list[str], stated: dict[str, str]) -> dict[str, str]:
    grouped = vote_columns.contests_by_prefix(candidates)
    why = dict.fromkeys(
        (c for c in coordinate_columns(table) or () if c in candidates and len(candidates) > 3), "a coordinate"
    )
    by_name = {
        c: vote_columns.doubt_by_name(c, grouped.get(c, vote_columns.ONE_CONTEST) != vote_columns.ONE_CONTEST)
        for c in candidates
        if c not in stated
    }
    # Words that every column carries, as in "total_smith" or "Smith %", describe the votes themselves.
    for reason in ("a total", "a percentage"):
        if (
            sum(c not in why and not by_name.get(c) for c in candidates) < 2
            and list(by_name.values()).count(reason) > 1
        ):
            by_name = {c: None if doubt == reason else doubt for c, doubt in by_name.items()}
    why |= {c: doubt for c, doubt in by_name.items() if doubt}
    values = {c: table.numbers(c, whole=True) for c in candidates if c not in why}
    fractional = [c for c, numbers in values.items() if np.nanmean(np.nan_to_num(numbers) % 1 > 0) > 0.5]
    for column, numbers in values.items():
        padded = table.frame[column].str.fullmatch(r"0\d+").mean() > 0.2 and column not in grouped
        if column not in stated and (doubt := vote_columns.doubt_by_values(numbers, padded)):
            why[column] = doubt
        elif column in fractional and len(values) - len(fractional) >= max(2, len(fractional)):
            why[column] = "fractions, among columns of counts"
    if left := [c for c in values if c not in why]:
        table_votes = np.nan_to_num(np.column_stack([values[c] for c in left]))
        why |= {left[position]: "the sum of other columns" for position in vote_columns.sums_of_others(table_votes)}
    return why


def _as_counts(
    table: Table, votes: Array, contests: dict[str, str], roles: dict[str, str], totals: Array, notes: list[str]
) -> Array:
    """Turn contests given as percentages into counts, and warn of a column that dwarfs all its rivals."""
    layout = Returns(votes, np.unique(list(contests.values()), return_inverse=True)[1])
    sums = layout.totals
    held = (sums > 0) & ~totals[:, None]
    near = (np.abs(sums - 100) <= 2.01) | (np.abs(sums - 1) <= 0.0201) | ((sums <= 100) & (votes % 1 > 0).any(0))
    shares = ((near & held).sum(0) > 0.9 * held.sum(0)) & (held.sum(0) > 0)
    if not shares.any():
        if len(contests) > 2 and len(set(contests.values())) == 1 and (dominant := (2 * votes >= sums).all(0)).any():
            notes.append(
                f'"{list(contests)[dominant.argmax()]}" outnumbers all other columns together in every row. If it '
                "is not a choice, leave it out."
            )
        return votes
    size = next(
        (
            c
            for reason in ("a total", "a count of voters")
            for c, part in roles.items()
            if reason in part and np.nanmedian(table.numbers(c, whole=True)) > 102
        ),
        None,
    )
    turnout = np.nan_to_num(table.numbers(size, whole=True), nan=NOMINAL_VOTES)[:, None] if size else NOMINAL_VOTES
    basis = (
        f'by column "{size}"'
        if size
        else f"as if every place had {NOMINAL_VOTES:,} voters; counts would let small places count for less"
    )
    notes.append(f"The votes look like percentages, and were scaled {basis}.")
    return np.where(shares, np.nan_to_num(layout.shares) * turnout, votes)
