"""One day's rows as a Parquet file that any tool can open."""

import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kilnctl.historian.database import FORMAT, StoreError
from kilnctl.vocabulary.frames import Frame

_QUALITY = "_quality_"  # a signal's name starts with a letter, so these columns can never clash with one


def write(frame: Frame, path: Path) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    columns = {
        "time": pa.array(frame.time_ms, pa.timestamp("ms", "UTC")),
        **{name: pa.array(column, mask=np.isnan(column)) for name, column in frame.values.items()},
        "_hold_ms": pa.array(frame.hold_ms),
        "_origin": pa.array(frame.origin),
        **{_QUALITY + name: pa.array(column) for name, column in frame.qualities.items() if column.any()},
    }
    with pq.ParquetWriter(
        path,
        pa.table(columns).schema,
        compression="zstd",
        compression_level=9,
        use_dictionary=list(columns)[1:],
        column_encoding={"time": "DELTA_BINARY_PACKED"},
        write_statistics=["time"],
        write_page_checksum=True,
        store_schema=False,
    ) as writer:
        writer.write_table(pa.table(columns))
        writer.add_key_value_metadata({"kilnctl_format": str(FORMAT)})


def read(path: Path, names: Sequence[str]) -> Frame:
    """The file's rows, with `names`, which it must have."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    wanted = ["time", "_hold_ms", "_origin", *names, *(_QUALITY + name for name in names)]
    try:
        with pq.ParquetFile(path, pre_buffer=False, page_checksum_verification=True) as file:
            table = file.read(wanted, use_threads=False)
        found: dict[str, NDArray[Any]] = {name: table[name].to_numpy() for name in table.column_names}
        good = np.zeros(len(table), np.uint8)
        return Frame(
            found["time"].view(np.int64),
            found["_hold_ms"],
            found["_origin"],
            {name: found[name] for name in names},
            {name: found.get(_QUALITY + name, good) for name in names},
        )
    except (OSError, KeyError, pa.ArrowException):
        state = "is damaged" if path.exists() else "is missing"
        raise StoreError(f"{path}: {state}. Run kilnctl verify, and copy the file from a backup.") from None


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
