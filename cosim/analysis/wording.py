"""Numbers for people."""


def number(value: float | None, digits: int = 0, *, signed: bool = False) -> str:
    return "-" if value is None else f"{value:{'+' * signed}z,.{digits}f}"


def applies(figure: str, value: float) -> bool:
    """Whether a figure says more than that nothing of its kind happened."""
    return value != (1 if figure == "on_time_share" else 0)


def decimals(figure: str) -> int:
    """For a study's means."""
    return 4 if figure.endswith("_share") else 2


def tariff_part(part: str) -> str:
    """A key of `tariff_bill`, for people."""
    return "Top-up to the minimum" if part == "minimum" else part.capitalize()
