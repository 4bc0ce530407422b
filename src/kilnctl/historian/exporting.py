"""Raw history as CSV or Parquet. A value that cannot be trusted is empty, never zero."""

import csv
from collections.abc import Iterable, Sequence
from datetime import datetime, tzinfo
from pathlib import Path
from typing import Literal, TextIO

import numpy as np

from kilnctl.config.model import Config
from kilnctl.historian.columns import take
from kilnctl.historian.samples import RECORDED
from kilnctl.historian.store import Store
from kilnctl.vocabulary.errors import InputError, suggest
from kilnctl.vocabulary.files import replacing
from kilnctl.vocabulary.frames import Frame

_ROWS = 2000  # spelled out at a time


def exported_signals(store: Store, config: Config, wanted: Sequence[str]) -> list[str]:
    """Those wanted, or else all that are recorded, in plant.yaml's order."""
    known = [*store.signals(), *config.definitions]
    for name in wanted:
        if name not in known:
            raise InputError(f"--signal {name}: there is no such signal.{suggest(name, known)}")
    stored = store.signals(RECORDED)
    return list(dict.fromkeys(wanted or [*(name for name in config.definitions if name in stored), *stored]))


def write_file(
    frames: Iterable[Frame], names: Sequence[str], path: Path, form: Literal["csv", "parquet"]
) -> None:
    with replacing(path) as scratch:
        if form == "parquet":
            write_parquet(frames, names, scratch)
        else:
            with scratch.open("w", encoding="utf-8") as file:
                write_csv(frames, names, file)


def write_csv(
    frames: Iterable[Frame], names: Sequence[str], file: TextIO, zone: tzinfo | None = None
) -> None:
    """The times are in UTC, unless a `zone` is given."""
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(["time", *names])
    for frame in (
        take(day, slice(at, at + _ROWS)) for day in frames for at in range(0, len(day.time_ms), _ROWS)
    ):
        columns = [["" if v != v else f"{v:.15g}" for v in frame.values[name].tolist()] for name in names]
        writer.writerows(zip(_stamps(frame, zone), *columns, strict=True))


def _stamps(frame: Frame, zone: tzinfo | None) -> list[str]:
    if zone is None:
        stamps = np.datetime_as_string(frame.time_ms.astype("datetime64[ms]")).tolist()
        return [stamp.removesuffix(".000") + "Z" for stamp in stamps]
    moments = (datetime.fromtimestamp(ms / 1000, zone) for ms in frame.time_ms.tolist())
    return [each.isoformat(timespec="milliseconds").replace(".000", "") for each in moments]


def write_parquet(frames: Iterable[Frame], names: Sequence[str], path: Path) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    schema = pa.schema([("time", pa.timestamp("ms", "UTC")), *((name, pa.float64()) for name in names)])
    with pq.ParquetWriter(path, schema, compression="zstd") as writer:
        for frame in frames:
            columns = [pa.array(frame.values[name], mask=np.isnan(frame.values[name])) for name in names]
            writer.write_table(pa.table([pa.array(frame.time_ms, schema.types[0]), *columns], schema=schema))
