import pandas as pd

from latent_atlas.figures import charts


def headline(outcome, groups, context):
    table = pd.DataFrame({"Value": sorted(outcome.data.values)}).reset_index(names="Rank")
    return [charts.lines("The values in order", table, "Rank", "Value")]


def changes(first, second):
    return []
