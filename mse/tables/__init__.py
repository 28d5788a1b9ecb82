"""The one reader for users' tables.

A file becomes cells (`grid`, `workbook`), the table is found among them (`frame`), its columns get
their roles (`layout`), and its cells become numbers (`cells`, `table`).
"""

from mse.tables.catch import CatchHistory, catch_reader, read_catch
from mse.tables.headers import standard_units
from mse.tables.records import Records, read_records
from mse.tables.source import TableSource
from mse.tables.table import Table, read_table

__all__ = [
    "CatchHistory",
    "Records",
    "Table",
    "TableSource",
    "catch_reader",
    "read_catch",
    "read_records",
    "read_table",
    "standard_units",
]
