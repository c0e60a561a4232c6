"""The largest model that is read. Beyond these sizes a file is more likely a mistake than a design."""

MAX_FILE_BYTES = 5_000_000
MAX_NESTING = 200
MAX_VARIABLES = 10_000
MAX_OPERATIONS = 200_000
MAX_AXES = 8
MAX_ELEMENTS = 200_000  # of one array; and of all the variables and parameters, if there are arrays
MAX_EXPANDED = 1_000_000  # the elements of all a model's formulas, with those on the way to a result
MAX_ROWS = 100_000  # of a table; and the most steps of a variable
MAX_DIGITS = 1_000  # of a typed number, and of its power of ten: exact arithmetic on more would crawl
MAX_WHOLE = 2**53  # doubles skip whole numbers beyond this
