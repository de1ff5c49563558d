import pytest


@pytest.fixture
def report(request):
    """Prints a figure of docs/bench-tests.md, to be seen with `pytest tests/bench -s`."""

    def write(seconds):
        print(f"\n{request.node.name}: {min(seconds):.1f} to {max(seconds):.1f} s")

    return write
