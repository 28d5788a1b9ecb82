"""Readers for the files of other tools: DLMtool data files and Stock Synthesis reports."""
