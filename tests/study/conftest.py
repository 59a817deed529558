import pytest

from netbess.errors import InputError


@pytest.fixture
def refusal():
    """Call a function that must refuse its input, and return the problems, a line each."""

    def call(function, *arguments, **keywords):
        with pytest.raises(InputError) as caught:
            function(*arguments, **keywords)
        return str(caught.value)

    return call
