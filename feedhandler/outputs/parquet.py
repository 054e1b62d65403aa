"""One kind's records as a Parquet file."""

from typing import BinaryIO

import numpy as np

from feedhandler.extras import require
from feedhandler.records.arrow import Symbols, table_of
from feedhandler.records.batch import Records
from feedhandler.records.dtypes import RECORD_DTYPES

parquet = require("pyarrow.parquet")


class ParquetFile:
    def __init__(self, kind: str, file: BinaryIO) -> None:
        self._kind = kind
        schema = table_of(kind, np.zeros(0, RECORD_DTYPES[kind]), ([], np.zeros(0, int))).schema
        # Statistics stay in memory until the file ends, so only the columns that people filter on have them.
        filters = ["symbol", "security_id", "receive_time", "transact_time"]
        self._writer = parquet.ParquetWriter(file, schema, compression="zstd", write_statistics=filters)

    def write(self, records: Records, symbols: Symbols) -> None:
        self._writer.write_table(table_of(self._kind, records, symbols))

    def close(self) -> None:
        self._writer.close()
