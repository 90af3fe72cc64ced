import argparse

import pytest

from tabular import ReadOptions, TableError, add_read_arguments


def test_every_option_has_a_flag():
    add_read_arguments(parser := argparse.ArgumentParser())
    flags = (
        "--encoding cp1251 --delimiter tab --decimal , --date-order dmy --time-numbers unix --sheet B --header-row 3"
    )
    options = ReadOptions.from_arguments(vars(parser.parse_args(flags.split())))
    assert options == ReadOptions("cp1251", "\t", ",", "dmy", "unix", "B", 3)


def test_a_forms_blank_fields_are_not_given():
    assert ReadOptions.from_arguments({"encoding": "", "header_row": None, "other": 1}) == ReadOptions()


@pytest.mark.parametrize(
    ("option", "value"),
    [("encoding", "klingon"), ("encoding", "zlib"), ("delimiter", ";;"), ("date_order", "x"), ("header_row", 0)],
)
def test_a_bad_value_names_its_flag(option, value):
    with pytest.raises(TableError, match=f"--{option.replace('_', '-')}") as caught:
        ReadOptions.from_arguments({option: value})
    assert caught.value.option == option
