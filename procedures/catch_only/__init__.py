"""DCAC and DB-SRA: the equations that the commands and the closed loop share."""
