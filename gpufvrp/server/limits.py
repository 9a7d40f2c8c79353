"""What one request may ask of the server."""

from gpufvrp.problem.validation import limits

BODY_BYTES = 32 * 2**20
CUSTOMERS = limits.SENT_CUSTOMERS
TIME_LIMIT = 300  # seconds
QUEUE = 32  # requests that are being solved, or wait for it
QUEUE_BYTES = 128 * 2**20  # of their bodies together
OVERTIME = 300  # seconds beyond its time limit, after which a request is ended by force
FILES = 12  # of one day
STORED_PLANS = 2000
STORED_BYTES = 4 * 2**30
