"""Reads an operating model of openMSE (MSEtool, or the older DLMtool).

`slots` reads an object or a workbook. `draws` builds its replicates as openMSE does, and `monitoring`
gives its observation and implementation errors.
"""
