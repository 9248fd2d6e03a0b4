"""Numbers for people."""


def number(value: float | None, digits: int = 0, *, signed: bool = False) -> str:
    return "-" if value is None else f"{value:{'+' * signed}z,.{digits}f}"
