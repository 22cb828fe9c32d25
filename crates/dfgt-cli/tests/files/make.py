"""Writes the files in this folder, with the libraries that users' files come from.

It needs pyarrow and openpyxl. Run it from this folder.
"""

import datetime as dt
from decimal import Decimal

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
from openpyxl.utils.datetime import CALENDAR_MAC_1904

NUMBERS = [1.5, -20.25, None, 1000.0]
MOMENTS = [
    dt.datetime(2024, 2, 29, 6),
    dt.datetime(1969, 12, 31, 23, 59, 59),
    None,
    dt.datetime(2000, 1, 1),
]
DAYS = [moment and moment.date() for moment in MOMENTS]
TIMES = [moment and moment.time() for moment in MOMENTS]

table = pa.table(
    {
        "double": NUMBERS,
        "float": pa.array(NUMBERS, pa.float32()),
        "decimal": pa.array([x and Decimal(x) for x in NUMBERS], pa.decimal128(20, 3)),
        "digits": [x and str(x) for x in NUMBERS],
        "unsigned": pa.array([4_000_000_000, 0, None, 7], pa.uint32()),
        "name": ["a", "b", None, "a"],
        "list": [[1, 2], [], None, [3]],
        "millis": pa.array(MOMENTS, pa.timestamp("ms")),
        "nanos": pa.array(MOMENTS, pa.timestamp("ns", tz="UTC")),
        "day": DAYS,
        "time": TIMES,
    }
)
codecs = ["snappy", "gzip", "zstd", "lz4", "none"] * 3
pq.write_table(
    table,
    "types.parquet",
    compression=dict(zip(table.column_names, codecs, strict=False)),
    row_group_size=3,
    store_schema=False,
    write_statistics=False,
)

for name, is_from_1904 in [("book.xlsx", False), ("book1904.xlsx", True)]:
    book = openpyxl.Workbook()
    if is_from_1904:
        book.epoch = CALENDAR_MAC_1904
    book.active.title = "Cover"
    book.active.append(["Wells of the north field"])
    wells = book.create_sheet("Wells")
    wells.append(["Survey of 2024"])
    wells.append([])
    wells.append([None, "double", "name", "moment", "day", "time"])
    for row in zip(NUMBERS, "abca", MOMENTS, DAYS, TIMES, strict=True):
        wells.append([None, *row])
    other = book.create_sheet("Other")
    for row in [["depth"], [7], ["8,5"], [9.25]]:
        other.append(row)
    book.save(name)
