"""Turns a Stock Synthesis Report.sso into an operating model and a study.

`sections` finds the tables, `assessment`, `gears` and `recruitment` read them, `model_files` writes
the model, `replay` runs it through our own dynamics, and `page` sets the two side by side.
"""
