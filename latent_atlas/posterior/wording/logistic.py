"""The finding about the regression."""

from latent_atlas.analysis.groups import Groups
from latent_atlas.posterior.analysis.logistic import LogisticOutcome


def finding(outcome: LogisticOutcome, groups: Groups) -> str:
    effects, data = outcome.effects(), outcome.data
    clear = effects[(effects["low"] > 0) | (effects["high"] < 0)]
    event = f"“{data.label}: {data.positive}”"
    if clear.empty:
        return f"In these {(~data.test).sum():,} rows, no predictor clearly moves the chance of {event}."
    top = clear.loc[clear["mean"].abs().idxmax()]
    return (
        f"In these {(~data.test).sum():,} rows, {len(clear)} of {len(effects)} predictors clearly go with the "
        f"chance of {event}. "
        f"The strongest is “{top['predictor']}”, which goes with a {'higher' if top['mean'] > 0 else 'lower'} "
        "chance."
    )
