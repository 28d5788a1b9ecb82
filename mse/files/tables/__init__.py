"""The one reader for users' tables.

A file becomes cells (`separators`, `workbook`), the table is found among them (`locating`), its columns get
their roles (`column_roles`), and its cells become numbers (`cells`, `table`).
"""

from mse.files.tables.catch import CatchHistory, catch_reader, read_catch
from mse.files.tables.headers import standard_units
from mse.files.tables.records import Records, read_records
from mse.files.tables.source import TableSource
from mse.files.tables.table import Table, read_table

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
