"""DataFrames as CSV files and as tables in a page."""

from pathlib import Path

import pandas as pd

from mse.files.csv_writer import write_csv
from mse.reports.page import PageTable

Tables = dict[str, pd.DataFrame]  # by the name of each one's CSV file


def write_tables(folder: Path, tables: Tables) -> None:
    for name, table in tables.items():
        write_csv(folder / f"{name}.csv", list(table.columns), table.itertuples(index=False))


def page_table(frame: pd.DataFrame, caption: str) -> PageTable:
    return PageTable([name.replace("_", " ") for name in frame.columns], list(frame.itertuples(index=False)), caption)
