import sys

from mpp.readers.advice import rerun


def test_a_suggested_role_replaces_the_one_that_was_given(monkeypatch):
    given = ["--column", "cheap=b", "--column=expensive=a", "--column", "weight=w"]
    monkeypatch.setattr(sys, "argv", ["bin/mpp", "solve", "s.csv", *given])
    command = rerun("s.csv", columns={"cheap": "a", "expensive": "b"})
    assert command == 'bin/mpp solve s.csv --column weight=w --column cheap="a" --column expensive="b"'
