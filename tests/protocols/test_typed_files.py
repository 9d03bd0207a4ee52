"""TOML as Notepad saves it, and as a Japanese keyboard types it."""

from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import pytest

from giteki_protocols.errors import InputError
from giteki_protocols.files.settings import parse_toml
from giteki_protocols.files.text import read_bytes, read_text


def load(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "equipment.toml"
    path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    return parse_toml(read_text(path), path.name)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("無線機　１号", each) for each in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp932")]
    + [("テスト", "cp932"), ("ｾﾝｻの表", "cp932"), ("Größe, é, 25 °C, 1 µs", "cp1252")],
)
def test_a_name_survives(tmp_path, name, encoding):
    assert load(tmp_path, f'name = "{name}"\npower = "1 mW"\n', encoding) == {"name": name, "power": "1 mW"}


@pytest.mark.parametrize(("name", "encoding"), [("Датчик", "cp1251"), ("传感器节点", "gbk"), ("센서 노드", "cp949")])
def test_another_code_page_is_refused_and_not_garbled(tmp_path, name, encoding):
    with pytest.raises(InputError, match="save it as UTF-8"):
        load(tmp_path, f'name = "{name}"\n', encoding)


def test_full_width_punctuation(tmp_path):
    typed = '［supply］\n　voltage　＝　“３.３ V”\nchannels\xa0= ２  # ２つ\nname = "Ａ　＝　Ｂ"\n'
    assert load(tmp_path, typed) == {"supply": {"voltage": "3.3 V", "channels": 2, "name": "Ａ　＝　Ｂ"}}


def test_a_windows_path_gets_a_hint(tmp_path):
    with pytest.raises(InputError, match=r"equipment.toml: .*line 2.*single quotes"):
        load(tmp_path, '\nfile = "C:\\Users\\lab\\cable.s2p"\n')


@pytest.mark.parametrize("stated_bytes", [0, 4, 10])
def test_a_file_is_read_to_its_end_or_refused_whatever_size_it_states(tmp_path, stated_bytes):
    path = tmp_path / "trace.csv"
    path.write_bytes(b"0123456789")
    with mock.patch.object(Path, "stat", return_value=SimpleNamespace(st_size=stated_bytes)):
        assert read_bytes(path, 10) == b"0123456789"
        with pytest.raises(InputError, match="over the limit"):
            read_bytes(path, 9)
