"""The plant's numbers: their tolerance, and the ranges that the scenario reader enforces."""

from typing import Annotated, Any

from pydantic import Field

LARGEST = 1e9
TOLERANCE = 1e-9
NOTICEABLE = 1e-6  # a smaller difference is not worth an event
NEVER = 10**12  # as a minute

Number = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-LARGEST, le=LARGEST)]
Size = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0, le=LARGEST)]
Positive = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=1e-6, le=LARGEST)]
Share = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0, le=1)]
Efficiency = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0.01, le=1)]
Minutes = Annotated[int, Field(strict=True, ge=0, le=100_000_000)]
Duration = Annotated[int, Field(strict=True, ge=1, le=100_000_000)]


def doc(text: str) -> Any:
    """Describe a field, for the JSON Schema and the scenario reference."""
    return Field(description=text)


def whole_minutes(amount: float, per_minute: float) -> int:
    """For how many minutes `amount` sustains a flow; at least the one that was planned."""
    minutes = (amount + TOLERANCE) / per_minute
    return NEVER if minutes > NEVER else int(minutes) or 1
