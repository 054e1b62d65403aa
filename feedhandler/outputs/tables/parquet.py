"""One kind's records as a Parquet file."""

from typing import Any, BinaryIO

import numpy as np

from feedhandler.extras import require
from feedhandler.records.arrow import Symbols, table_of
from feedhandler.records.dtypes import LEG, RECORD_DTYPES, Records

pa, parquet = require("pyarrow"), require("pyarrow.parquet")
# Each row group's description stays in memory until the file ends, so they must be few.
GROUP_ROWS = 100_000


class ParquetFile:
    def __init__(self, kind: str, file: BinaryIO) -> None:
        self._kind = kind
        self._group: list[Any] = []
        schema = table_of(kind, np.zeros(0, RECORD_DTYPES[kind]), ([], np.zeros(0, int)), np.zeros(0, LEG)).schema
        # Statistics stay in memory until the file ends, so only the columns that people filter on have them.
        filters = ["symbol", "security_id", "receive_time", "transact_time"]
        self._writer = parquet.ParquetWriter(file, schema, compression="zstd", write_statistics=filters)

    def write(self, records: Records, symbols: Symbols, legs: Records) -> None:
        self._group.append(table_of(self._kind, records, symbols, legs))
        if sum(map(len, self._group)) >= GROUP_ROWS:
            self._write_group()

    def close(self) -> None:
        try:
            self._write_group()
        finally:
            self._writer.close()

    def _write_group(self) -> None:
        group, self._group = self._group, []
        if group:
            self._writer.write_table(pa.concat_tables(group))
            group.clear()
            # Arrow's allocator would otherwise keep some of each group's memory.
            pa.default_memory_pool().release_unused()
