import pytest


@pytest.fixture
def plt():
    """pyplot without a display, with its figures closed afterwards."""
    import matplotlib

    matplotlib.use("agg")
    import matplotlib.pyplot as pyplot

    yield pyplot
    pyplot.close("all")
