import pytest

from tabular import spreadsheet_safe


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1+2", "-A1", "@SUM(A1)", "\tx", "\rx", " =1", "＝1", "-5\n=1"])
def test_text_that_a_spreadsheet_would_run_stays_text(text):
    assert spreadsheet_safe(text) == f"'{text}"


@pytest.mark.parametrize("value", [-5, -1.5, "-12.5", "-1e-07", "a=b", "", None, True])
def test_numbers_and_plain_text_are_unchanged(value):
    assert spreadsheet_safe(value) is value
