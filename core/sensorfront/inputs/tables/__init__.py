"""The one reader of tables. A plugin declares its columns, and gets them checked.

A file of any format first becomes raw `Cells`. Then its header is found and matched
to the columns, and each column is converted as a whole.
"""

from sensorfront.inputs.tables.column import Column
from sensorfront.inputs.tables.reader import read_table
from sensorfront.inputs.tables.source import TableFile, TableSource
from sensorfront.inputs.tables.table import Table
from sensorfront.inputs.tables.units import unit_factor

__all__ = ["Column", "Table", "TableFile", "TableSource", "read_table", "unit_factor"]
