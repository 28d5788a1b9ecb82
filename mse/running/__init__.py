"""Running a study: its tasks, the workers, and the blocks of results that survive a fault."""
