def finding(outcome, groups):
    return f"The typical value is {outcome.mean:g}."
