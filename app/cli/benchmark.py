"""The command `benchmark`."""


def benchmark() -> None:
    raise NotImplementedError
