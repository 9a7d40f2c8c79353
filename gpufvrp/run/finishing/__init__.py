"""From a search's best plans to the one that is returned."""
