"""Data frames and Parquet files, whose cells need no splitting."""

from __future__ import annotations

import io
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import source as limits
from ..source import Source, as_label
from ..table import Table, text_numbers

if TYPE_CHECKING:
    import pandas as pd


def as_frame(given: object) -> pd.DataFrame | None:
    """A data frame, if this is one, a series or an array."""
    import pandas as pd

    is_array = isinstance(given, np.ndarray) and given.ndim == 2
    return pd.DataFrame(given) if is_array or isinstance(given, pd.DataFrame | pd.Series) else None


def frame_table(source: Source, frame: pd.DataFrame) -> Table:
    """The table that `to_csv` would write, without an index or a header that only counts."""
    import pandas as pd

    source.check_size(len(frame), limits.MAX_ROWS, "rows")
    source.check_size(frame.shape[1], limits.MAX_COLUMNS, "columns")
    source.check_size(frame.size, limits.MAX_CELLS, "cells")
    if not frame.shape[1]:
        raise source.error("the table has no columns")
    columns = list(frame.items())
    counting = [axis.equals(pd.RangeIndex(len(axis))) and not axis.name for axis in frame.axes]
    square = len(frame) == frame.shape[1] > 2 and set(frame.index) == set(frame.columns)
    if square or not counting[0] or len(columns) == 1:
        index = frame.index
        levels = range(index.nlevels)
        columns[:0] = [(index.names[k], index.get_level_values(k)) for k in levels]
    headed = len(columns) > frame.shape[1] or not counting[1]

    numbers = text_numbers()
    cells = np.empty((len(frame) + 1, len(columns)), np.int32, order="F")
    for j, (name, values) in enumerate(columns):
        try:
            codes, distinct = pd.factorize(values)
        except (TypeError, NotImplementedError):  # cells that hold lists
            codes, distinct = pd.factorize(np.array(list(map(cell_text, values)), object))
        renumbered = np.array([*(numbers[cell_text(value)] for value in distinct.tolist()), 0])
        cells[0, j] = numbers[cell_text(name)]
        cells[1:, j] = renumbered[codes]  # a gap's code is -1
    table = Table.of(source, list(numbers), cells, np.arange(len(cells)) + headed)
    table.keep(cells.any(axis=1) & (table.rows > 0))
    table.headed = headed
    if not len(table):
        raise source.error("the table has no rows")
    return table


def parquet_table(source: Source, data: bytes) -> Table:
    """A Parquet file. It is measured first, since a few bytes can stand for any number of rows."""
    try:
        from pyarrow import parquet
    except ImportError:
        raise source.error("reading Parquet needs: pip install 'mesa-coord[parquet]'") from None
    with source.parsing("Parquet"):
        about = parquet.read_metadata(io.BytesIO(data))
        source.check_size(about.num_rows, limits.MAX_ROWS, "rows")
        groups = map(about.row_group, range(about.num_row_groups))
        chunks = [group.column(j) for group in groups for j in range(group.num_columns)]
        source.check_size(sum(chunk.num_values for chunk in chunks), limits.MAX_CELLS, "cells")
        size = sum(chunk.total_uncompressed_size for chunk in chunks)
        source.check_size(size, limits.MAX_BYTES, "bytes, once unpacked")
        # As a dictionary, a long text that fills many rows is held once.
        texts = {chunk.path_in_schema for chunk in chunks if chunk.physical_type == "BYTE_ARRAY"}
        file = parquet.ParquetFile(io.BytesIO(data), read_dictionary=sorted(texts))
        frame = file.read(use_threads=False).to_pandas(integer_object_nulls=True, use_threads=False)
    return frame_table(source, frame)


def cell_text(value: Any) -> str:
    """A gap turns a column of whole numbers into floats, and the label 7 must not become 7.0."""
    if isinstance(value, float):
        return "" if value != value else repr(float(value)).removesuffix(".0")
    if isinstance(value, list | set | np.ndarray):
        return "; ".join(map(cell_text, value))
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    return "" if value is None else as_label(value)
