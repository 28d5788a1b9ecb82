"""Most formats hold one stock as plain arrays by year and age. This turns them into the description.

A reader fills a `stock.Stock` with what its file says. `describing` chooses what the file leaves open,
in the same way for all formats, with `curves`, `surveys` and `uncertainty`.
"""
