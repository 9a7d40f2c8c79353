"""What one request may ask of the server."""

BODY_BYTES = 32 * 2**20
CUSTOMERS = 5000
TIME_LIMIT = 300  # seconds
QUEUE = 32  # requests that are being solved, or wait for it
QUEUE_BYTES = 128 * 2**20  # of their bodies together
OVERTIME = 300  # seconds beyond its time limit, after which a request is ended by force
