"""Reads an operating model of openMSE (MSEtool, or the older DLMtool).

`slots` reads an object or a workbook. `ranges` gives one that has only ranges as the keys of a model file. One with
`cpars` is a set of histories, which `draws` builds as openMSE does. `monitoring` gives the errors of both.
"""
