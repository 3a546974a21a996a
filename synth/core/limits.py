"""How large an input may be. Past each limit comes a refusal, before any work is done."""

MAX_BYTES = 256 * 1024  # of a spec file
MAX_DEPTH = 16  # of lists and mappings within each other
MAX_ALIASES = 100
MAX_VALUES = 5000  # keys and values in a spec, with its aliases expanded
MAX_NAME = 200  # characters
MAX_LAYERS = 32
MAX_CANDIDATES = 48  # stacks to choose from
MAX_KICAD_HEAD = 1024 * 1024  # bytes of a KiCad board that are searched for its stack-up
MAX_UPLOAD = 64 * 2**20  # bytes of a file that is handed to the design page
MAX_CALL = 4 * 2**20  # bytes of any other request to it
MAX_MEASUREMENTS = 16  # files that it compares at once
MAX_POINTS = 20_001  # of a sweep
MAX_BOARDS = 1_000_000  # in the Monte Carlo yield
MAX_VIAS = 5000  # on one board
MAX_UNKNOWNS = 8000  # in one linear system of a solver
