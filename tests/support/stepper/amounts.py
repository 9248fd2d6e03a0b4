"""Arithmetic on the amounts of one minute."""

EPS = 1e-9


def equal_shares(total, wants):
    """Hand out equal portions until the total is gone or everybody is content."""
    given = dict.fromkeys(wants, 0.0)
    while total > 1e-13 and (hungry := [key for key in wants if wants[key] - given[key] > 1e-13]):
        portion = min(total / len(hungry), *(wants[key] - given[key] for key in hungry))
        for key in hungry:
            given[key] += portion
        total -= portion * len(hungry)
    return given


def clip(value, low, high):
    return max(low, min(value, high))
