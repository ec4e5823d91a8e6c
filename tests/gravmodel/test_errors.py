import pytest

from gravmodel.support.errors import InputWarning, collected_warnings, warn, without_folders


def test_a_warning_that_is_passed_on_points_to_the_caller():
    with pytest.warns(InputWarning) as caught, collected_warnings(pass_on=True):
        warn("something is amiss")
    assert [one.filename for one in caught] == [__file__]


def test_a_published_message_keeps_names_and_loses_folders(tmp_path, monkeypatch):
    (data := tmp_path / "my home" / "l1b").mkdir(parents=True)
    monkeypatch.chdir(tmp_path)
    text = f"{data}/a.tgz/KBR1B.txt, line 3: 2 m/s, unlike ('my home/l1b/b.txt') in {data}: / 2"
    assert without_folders(text) == "a.tgz/KBR1B.txt, line 3: 2 m/s, unlike ('b.txt') in l1b: / 2"
