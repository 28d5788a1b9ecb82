"""What an import writes from the description of an assessment, whatever its format was.

`model_file` writes the model, `replay` runs it through our own dynamics, `page` sets the two side by
side, and `study` starts a study that suits the stock.
"""
