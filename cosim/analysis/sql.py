"""SQL over a run's `events` and `periods`, through DuckDB."""

import glob
from collections.abc import Iterator
from contextlib import closing
from tempfile import TemporaryDirectory
from typing import Any

import duckdb

from cosim.analysis.run import Run
from cosim.errors import InputError
from cosim.runs import columns
from cosim.runs.events import FIELD_TYPES

_SQL_TYPES = {str: "VARCHAR", int: "BIGINT", float: "DOUBLE", bool: "BOOLEAN", object: "JSON"}


def query(run: Run, sql: str) -> Iterator[tuple[Any, ...]]:
    """The columns' names, and then each row. Times are text, in the run's zone."""
    with TemporaryDirectory() as spill, closing(duckdb.connect()) as database:
        try:
            database.execute("SET autoinstall_known_extensions = false; SET memory_limit = '300MB'")
            database.execute("SET enable_progress_bar = false; SET threads = 2")
            database.execute("SET temp_directory = ?", [spill])
            database.execute("SET TimeZone = ?", [run.header["timezone"]])
            _add_tables(database, run, with_periods="periods" in sql.lower())
            result = database.sql(sql)
            if result is None:
                return
            yield tuple(result.columns)
            shown = (
                f"#{place}" + "::VARCHAR" * ("TIME ZONE" in str(kind))
                for place, kind in enumerate(result.types, start=1)
            )
            result.project(", ".join(shown)).create_view("answer")
            cursor = database.execute("FROM answer")
            while rows := cursor.fetchmany(1000):
                yield from rows
        except duckdb.Error as error:
            raise InputError(f"--sql: {error}\nThe tables are events and periods.") from error


def _add_tables(database: duckdb.DuckDBPyConnection, run: Run, *, with_periods: bool) -> None:
    types = {name: _SQL_TYPES[kind] for name, kind in FIELD_TYPES.items()} | {"time": "TIMESTAMPTZ"}
    database.read_json(
        glob.escape(str((run.folder / columns.EVENTS).absolute())),
        columns=types,
        format="newline_delimited",
        hive_partitioning=False,
        ignore_errors=run.may_end_in_half_a_line(),
    ).filter("t IS NOT NULL").create_view("events")
    if with_periods:  # reading them takes pandas, which is slow to import
        database.register("periods", run.periods)
