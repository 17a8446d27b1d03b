import pytest

from book.pipeline.glued import typeset


@pytest.mark.parametrize(
    ("formatted", "printed"),
    [("-5.2e-06", "−5.2×10⁻⁶"), ("1e+00", "1"), ("-12%", "−12%"), ("3-torus", "3-torus")],
)
def test_numbers_are_typeset_and_words_are_not(formatted, printed):
    assert typeset(formatted) == printed
