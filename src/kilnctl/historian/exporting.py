"""Raw history as CSV or Parquet. A value that cannot be trusted is empty, never zero."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TextIO

import numpy as np

from kilnctl.historian.columns import take
from kilnctl.vocabulary.frames import Frame

_ROWS = 2000  # spelled out at a time


def write_csv(frames: Iterable[Frame], names: Sequence[str], file: TextIO) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(["time", *names])
    for frame in (
        take(day, slice(at, at + _ROWS)) for day in frames for at in range(0, len(day.time_ms), _ROWS)
    ):
        stamps = np.datetime_as_string(frame.time_ms.astype("datetime64[ms]")).tolist()
        columns = [["" if v != v else f"{v:.15g}" for v in frame.values[name].tolist()] for name in names]
        writer.writerows(zip((stamp.removesuffix(".000") + "Z" for stamp in stamps), *columns, strict=True))


def write_parquet(frames: Iterable[Frame], names: Sequence[str], path: Path) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    schema = pa.schema([("time", pa.timestamp("ms", "UTC")), *((name, pa.float64()) for name in names)])
    with pq.ParquetWriter(path, schema, compression="zstd") as writer:
        for frame in frames:
            columns = [pa.array(frame.values[name], mask=np.isnan(frame.values[name])) for name in names]
            writer.write_table(pa.table([pa.array(frame.time_ms, schema.types[0]), *columns], schema=schema))
