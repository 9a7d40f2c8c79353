"""Real roads: matrices and ways from OSRM or Valhalla."""
