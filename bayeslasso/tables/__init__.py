"""Reading and writing users' table files."""

from bayeslasso.tables.names import find_column
from bayeslasso.tables.options import ReadOptions
from bayeslasso.tables.reading import read_table
from bayeslasso.tables.writing import write_table

__all__ = ["ReadOptions", "find_column", "read_table", "write_table"]
