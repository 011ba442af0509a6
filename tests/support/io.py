"""Helpers for the tests of reading."""

import io

import mapeq


def read_text(text, **options):
    """The network in a string or bytes."""
    return mapeq.read(io.BytesIO(text.encode() if isinstance(text, str) else text), **options)


def refusal(text, **options):
    """The message with which a file is refused."""
    try:
        network = read_text(text, **options)
    except mapeq.InputError as error:
        return str(error)
    raise AssertionError(f"accepted, with the links {network.links()}")


def contents(network):
    """Everything that a link list gives, for comparison."""
    return network.labels.tolist(), network.links(), network.directed, network.declared, network.notes
