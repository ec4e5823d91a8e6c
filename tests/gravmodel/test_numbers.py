import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gravmodel.support.errors import InputError
from gravmodel.support.files.numbers import parse_table
from gravmodel.support.files.rows import format_rows


def any_doubles(count):
    values = np.random.default_rng(1).integers(0, 2**64, count, np.uint64).view(np.float64)
    return values[np.isfinite(values)]


def parse_column(words):
    return parse_table("\n".join(words).encode(), 1).numbers(0)


@pytest.mark.parametrize("digits", [3, 9, 15, 16, 18, 24])
def test_rounding_equals_pythons(digits):
    values = np.concatenate([any_doubles(5000) / 2, np.random.default_rng(2).normal(size=5000)])
    words = [f"{value:.{digits}e}" for value in values]
    assert parse_column(words).tolist() == [float(word) for word in words]


def test_ties_and_extremes():
    words = [
        "9007199254740993",
        "9007199254740995",
        "9007199254740993.0000000000000000001",
        "1e23",
        "4.9e-324",
        "2.2250738585072011e-308",
        "1.7976931348623157e308",
        "1e-999",
        "0e999",
        "0.500000000000000000000",
        "0.000000000000000000000000000001",
        "123456789012345678901234567890",
    ]
    assert parse_column(words).tolist() == [float(word) for word in words]


def test_any_spelling_within_a_long_text():
    random = np.random.default_rng(3)
    letters = list("0123456789" * 2 + "000..--+eEd")
    words = ["".join(random.choice(letters, random.integers(1, 9))) for _ in range(20000)]
    for _ in range(20000):
        digits = "".join(random.choice(list("01234567890"), random.integers(1, 36)))
        point = random.integers(len(digits) + 1)
        exponent = random.choice(["", f"e{random.integers(-99, 100):+03d}"])
        words.append(f"{random.choice(['', '-'])}{digits[:point]}.{digits[point:]}{exponent}")
    words += [f"{2**53 + odd}.0" for odd in range(1, 200, 2)] + ["0"] * 40

    def expected(word):
        word = re.sub(r"^([+-]?(?:\d+\.\d*|\.\d+))(?=[+-][1-9]\d\d$)", r"\1e", word)
        try:
            return float(word.replace("d", "e"))
        except ValueError:
            return np.nan

    found = parse_table("\n".join(words).encode(), 1).values[:, 0]
    np.testing.assert_array_equal(found, [expected(word) for word in words])


def test_fortran_spellings():
    words = ["0.3986004415D+15", "1.0d0", "-.1296E-09", "+5.", "0.25-100", "0.1-320"]
    assert parse_column(words).tolist() == [3.986004415e14, 1, -1.296e-10, 5, 2.5e-101, 1e-321]


@pytest.mark.parametrize(
    "word",
    [
        *("-", ".", "1e", "1e+", "1.2.3", "1,5", "0.1-0.2", "2002-100", "0.1-1000"),
        *("e5", "nan", "-INF", "1e999", "1_0", "0x1p3"),
    ],
)
def test_a_word_is_no_number(word):
    with pytest.raises(InputError, match=r"a\.txt, line 3: expected a number in column 2"):
        parse_table(f"1 2\n\n1 {word}\n".encode(), 2, "a.txt").numbers(1)


def test_rows_of_any_length():
    text = "head\n GFC\t2 0101 x\r\n\n # note\ntrnd 3 11 é and more\nend".encode()
    table = parse_table(text, 4, start=5, comments=b"#")
    assert table.counts.tolist() == [4, 6, 1]
    assert table.line_numbers.tolist() == [2, 5, 6]
    assert table.words(0, lower=True).tolist() == ["gfc", "trnd", "end"]
    assert table.words(3).tolist() == ["x", "é", ""]
    assert table[:2].bits(2, 8).tolist() == [5, 3]
    assert table[:2].integers(np.array([1, 2])).tolist() == [2, 11]
    assert table.rest(1, 3) == "é and more"
    with pytest.raises(InputError, match="line 6: expected 4 fields but found 1"):
        table.require(4)
    with pytest.raises(InputError, match="line 2: expected 8 bits"):
        table[:2].bits(1, 8)


@given(st.binary(max_size=200))
def test_any_bytes_split_like_python(text):
    blanked = bytes(byte if byte > 32 or byte == 10 else 32 for byte in text)
    expected = [len(line.split()) for line in blanked.split(b"\n") if line.split()]
    assert parse_table(text, 3).counts.tolist() == expected


def test_written_values_read_back_bit_for_bit():
    round_values = [0.0, -0.0, 1.0, 1e15, 1e22, 1e23, 5e-324, 1e-4, 100.0, np.inf, -np.inf, np.nan]
    values = np.concatenate([any_doubles(20000), np.linspace(-7e6, 7e6, 999), round_values])
    back = parse_table(format_rows([values], [""]), 1).numbers(0, finite=False)
    assert back.tobytes() == values.tobytes()


def test_formats_and_absent_fields():
    columns = [np.array(pair) for pair in ([-3, 40], [65, 66], [0.1, 2.5e-9], [5, 128])]
    present = np.array([[True] * 4, [True, True, True, False]])
    text = format_rows(columns, ["3d", "c", "", "08b"], present)
    assert text == b" -3 A 0.1 00000101\n 40 B 2.5e-09\n"
