"""The bounds of what is read. docs/files.md states them to operators."""

MIB = 1024 * 1024

MAX_FILE_BYTES = 16 * 1024 * MIB
MAX_CELL_CHARACTERS = 1_000_000
MAX_ROW_CHARACTERS = 4_000_000
MAX_COLUMNS = 5_000
MAX_DEPTH = 32
MAX_ID_CHARACTERS = 512
HEADER_SEARCH_ROWS = 100

# A workbook may unpack to EXPANSION times its size, but always to the floor and never past the ceiling.
WORKBOOK_EXPANSION = 100
WORKBOOK_FLOOR_BYTES = 32 * MIB
WORKBOOK_CEILING_BYTES = 4 * 1024 * MIB
# For the parts that are loaded whole: styles and the list of sheets.
MAX_WORKBOOK_PART_BYTES = 32 * MIB
