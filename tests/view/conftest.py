import pytest

from support.browser import browser, visit  # noqa: F401


@pytest.fixture
def pyplot():
    pytest.importorskip("matplotlib").use("agg")
    import matplotlib.pyplot as plt

    plt.close("all")  # tests of other folders may have left figures in this process
    yield plt
    plt.close("all")
