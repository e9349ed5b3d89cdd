"""The one reader of data files, in whatever way people and spreadsheets saved them."""

from relocd.datafiles.data_file import DataFile
from relocd.datafiles.files import find_data_file, write_data_file

__all__ = ["DataFile", "find_data_file", "write_data_file"]
