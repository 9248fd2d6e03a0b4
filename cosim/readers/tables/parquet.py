"""A Parquet file as comma-separated text, so that one reader serves all files."""

from contextlib import closing
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from cosim import limits
from cosim.readers.tables.model import Notes


@lru_cache(maxsize=2)
def parquet_as_csv(content: bytes, name: str) -> bytes:
    notes = Notes(name)
    settings = "SET autoinstall_known_extensions = false; SET enable_progress_bar = false"
    try:
        with TemporaryDirectory() as folder, closing(duckdb.connect()) as database:
            source, target = Path(folder, "in.parquet"), Path(folder, "out.csv")
            source.write_bytes(content)
            database.execute(f"{settings}; SET threads = 2; SET TimeZone = 'UTC'")
            database.execute("SET temp_directory = ?", [folder])
            _check_size(database, source, notes)
            database.read_parquet(str(source)).write_csv(str(target), header=True)
            return target.read_bytes()
    except (duckdb.Error, UnicodeError) as error:
        raise notes.error("is not a readable Parquet file. Save it again, or as CSV.") from error
    except OSError as error:
        raise notes.error(f"cannot be unpacked: {error.strerror}.") from error


def _check_size(database: duckdb.DuckDBPyConnection, source: Path, notes: Notes) -> None:
    """A value that repeats is stored once, so the text's length is measured too."""
    sums = "coalesce(sum(num_values), 0), coalesce(sum(total_uncompressed_size), 0)"
    query = f"SELECT {sums} FROM parquet_metadata(?)"
    ((cells, size),) = database.execute(query, [str(source)]).fetchall()
    if cells > limits.WORKBOOK_CELLS:
        raise notes.error(f"has over {limits.WORKBOOK_CELLS:,} cells, the limit. Cut it.")
    if size <= limits.FILE_BYTES:
        query = "SELECT coalesce(sum(strlen(COLUMNS(*)::VARCHAR)), 0) FROM read_parquet(?)"
        size = cells + sum(database.execute(query, [str(source)]).fetchall()[0])
    if size > limits.FILE_BYTES:
        raise notes.error(f"unpacks to over {limits.FILE_BYTES // 10**6} MB, the limit. Cut it.")
