"""The command `export`."""


def export() -> None:
    raise NotImplementedError
