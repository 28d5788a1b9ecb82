"""Users' own Python functions, named as "file.py:function": their source, their modules and their inputs."""

from mse.files.user_code.sources import UserCode, is_reference, load_function, read_afresh, read_reference

__all__ = ["UserCode", "is_reference", "load_function", "read_afresh", "read_reference"]
