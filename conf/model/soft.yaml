# Lateness is allowed, and a unit of it costs as much as a unit of distance.
windows: soft
depot_close: soft
late_cost: 1.0
