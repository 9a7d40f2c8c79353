# A subclass of gpufvrp.engine.Solver. Any further keys go to its constructor.
_target_: ???
