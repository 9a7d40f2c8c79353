"""A member's routes: how they are linked, estimated, measured and kept."""
