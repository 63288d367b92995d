from latent_atlas.analysis.checks import Check


def checks(outcome):
    return [Check("note", "Only a toy", "It takes an average.")]


def examine(outcome, context):
    return []
