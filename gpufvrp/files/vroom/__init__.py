"""VROOM's protocol: its requests as instances, and plans as its replies."""
