"""The command `study`."""


def study() -> None:
    raise NotImplementedError
