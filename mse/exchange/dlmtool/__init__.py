"""DLMtool and MSEtool data files."""
