"""The largest input that is accepted. Each limit is checked before anything is allocated."""

FILE_BYTES = 256 * 2**20
UNPACKED_BYTES = 128 * 2**20  # of a spreadsheet
CUSTOMERS = 100_000
MATRIX_CUSTOMERS = 20_000
TABLED_CUSTOMERS = 2000  # beyond it, distances from coordinates are computed as they are needed
DEPOTS = 1000
VEHICLES = 200_000  # entries of a fleet
KIND_VALUES = 5_000_000  # customers x vehicles that differ in more than their id
UNDER_WAY_VALUES = 25_000_000  # with `now`: open stops x vehicles that can go on
FURTHER_LOADS = 8
BREAKS = 8  # of one vehicle
WINDOWS = 32  # of one stop
TRAFFIC_CHANGES = 1000
SCENARIO_VALUES = 20_000_000  # customers x days
TABLE_ROWS = 2_000_000
TABLE_CELLS = 30_000_000
CELL_TEXT = 32_767  # characters in a workbook's cell, as in Excel
NESTING = 32
SIMULATED_DAYS = 10**12
SEARCH_SAMPLE_VALUES = 2 * 10**8  # customers x samples, which a search holds in memory
POPULATION_VALUES = 5 * 10**7  # customers x members
MEMETIC_VALUES = 2 * 10**7  # likewise, where each takes about 250 bytes
CALLS = 10**6
THREADS = 1024
SENT_CUSTOMERS = 5000  # in one request to the server
