"""The one reader of tables, in whatever way people and spreadsheets saved them."""

from relocd.region.tables.files import find_table, write_table
from relocd.region.tables.table import Table

__all__ = ["Table", "find_table", "write_table"]
