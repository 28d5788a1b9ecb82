"""The error for a model that is well formed but cannot work."""


class ModelError(ValueError):
    """`key` is the dotted path of the setting to blame."""

    def __init__(self, key: str, cause: str, cure: str = "") -> None:
        super().__init__(key, cause, cure)
        self.key, self.cause, self.cure = key, cause, cure


def require(condition: object, key: str, cause: str, cure: str) -> None:
    if not condition:
        raise ModelError(key, cause, cure)
