"""From a study's keys to a working procedure, and the catalogue."""
