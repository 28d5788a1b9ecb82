"""Users' own Python functions, named as "file.py:function" or given as they are: their code and their inputs."""

from mse.files.user_code.sources import Code, is_reference, load_function, read_afresh, read_reference

__all__ = ["Code", "is_reference", "load_function", "read_afresh", "read_reference"]
