"""R's files, read and written without R. Nothing here knows fisheries, and nothing that is read is run.

`saved` reads what `save` and `saveRDS` write, `dumped` what `dput` writes, and `writing` writes an .rds.
"""
