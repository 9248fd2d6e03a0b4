"""Reads the CSV tables that runs and studies write."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from cosim.errors import InputError, shown_path
from cosim.runs import columns

if TYPE_CHECKING:
    import pandas as pd

_TEXT = ("microgrid", "controller", "error")


def read_table(path: Path, header: Sequence[str] = ()) -> "pd.DataFrame":
    """Its whole lines. With a `header`, a table that is not written yet reads as empty."""
    import pandas as pd

    try:
        content = b"" if header and not path.is_file() else path.read_bytes()
        content = content[: content.rfind(b"\n") + 1] or ",".join(header).encode()
        frame = pd.read_csv(
            io.BytesIO(content),
            dtype=dict.fromkeys(_TEXT, str),
            keep_default_na=False,  # a microgrid may be called NA
            na_values=[""],
        )
        if missing := [name for name in header if name not in frame and name not in columns.LATER]:
            raise ValueError(f"it has no column {missing[0]}")
    except (OSError, ValueError) as error:
        raise InputError(f"{shown_path(path)}: is missing or damaged: {error}") from error
    for name in frame.columns.intersection(list(_TEXT)):
        frame[name] = frame[name].fillna("").map(columns.from_text_cell).astype(str)
    return frame
