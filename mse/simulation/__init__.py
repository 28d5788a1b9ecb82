"""The closed loop, its tasks and workers, and the blocks of results that survive a fault."""
