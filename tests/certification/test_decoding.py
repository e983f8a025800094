import random

import pytest

from certification.decoding import encoding_of

ROW = "20260302_12:00;07100000; 1.0;2.0;3.0\n"
UNMARKED = ("utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")
COMMON = bytes(each for lead in range(0xA4, 0xC6) for trail in range(0xA1, 0xFF) for each in (lead, trail))


def read(data):
    return data.decode(encoding_of(data), errors="replace")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp950"])
def test_short_chinese_files_read_as_they_were_written(encoding):
    chance = random.Random(0)
    for _ in range(100):
        name = "".join(chance.choices(COMMON.decode("cp950"), k=chance.randint(1, 3)))
        for text in (f"表號,模組\n7,{name}\n", f"meter_id,meter_model\n007,{name}型", f"{name}表\n{ROW}"):
            assert read(text.encode(encoding)) == text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp950"])
def test_neither_padding_nor_a_cut_at_any_byte_changes_how_the_start_is_read(encoding):
    header = "時間；電表；購電；售電；無效\n"
    whole = (header + ROW.replace(";", "；")).encode(encoding)
    cuts = (whole[:length] for length in range(len(header.encode(encoding)), len(whole)))
    for data in (whole + bytes(4), whole + bytes(4096), *cuts):
        assert read(data).startswith(header)


@pytest.mark.parametrize("encoding", ["utf-8", "cp950"])
def test_the_whole_file_decides_and_not_only_its_start(encoding):
    assert read((ROW * 10_000 + "甲型\n").encode(encoding)).endswith("甲型\n")


def test_stray_bytes_never_turn_rows_into_utf_16():
    for byte in range(256):
        for stray in (bytes([byte]), bytes([byte]) * 2):
            assert read(ROW.encode() + stray + ROW.encode()).startswith(ROW)


def test_a_reader_that_must_not_guess_names_its_own_encoding():
    assert encoding_of("甲型".encode("cp950"), otherwise="utf-8") == "utf-8"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp950"])
@pytest.mark.parametrize("header", ["時間;電表;購電;售電;無效\n", "time;meter;購;售;kvarh\n"])
def test_one_damaged_byte_changes_nothing_before_it(encoding, header):
    start = (header + ROW).encode(encoding)
    for byte in range(256):
        for place in (0, 8, len(ROW) - 1):
            row = ROW[:place].encode() + bytes([byte]) + ROW[place + 1 :].encode()
            assert read(start + row + ROW.encode()).startswith(header + ROW)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
def test_a_mark_holds_whatever_follows_it(encoding):
    assert read(ROW.encode(encoding) + COMMON).startswith(ROW)


@pytest.mark.parametrize("encoding", ["utf-8", "cp950", *UNMARKED])
def test_a_block_that_was_never_written_changes_nothing(encoding):
    text = f"電表\n{ROW}" + "\0" * 4099 + ROW
    assert read(text.encode(encoding)) == text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", *UNMARKED])
@pytest.mark.parametrize("text", ["{}", '{"a": "é"}', '{"frame": "' + "ทดสอบ充電一🔌" * 900 + '"}\n'])
def test_json_in_any_form_of_unicode_is_read_from_its_start(encoding, text):
    data = text.encode(encoding)
    assert data.decode(encoding_of(data[:4096], otherwise="utf-8")) == text
