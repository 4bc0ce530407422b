"""Consignments from a CSV file or a workbook."""

import re
from datetime import date, time

import openpyxl
import pytest

from kilnctl.vocabulary.errors import InputError
from tests.support.waste import listed, waste

POLISH = """\
Rejestr przyjęć UPPZ;;;
Lp.;Data przyjęcia;Godzina;Dostawca;Kategoria;Nr dokumentu handlowego;Masa brutto [Mg];Masa netto [Mg];Kod odpadu;Przewoźnik
1;02.03.2026;06:30;Ubojnia Łęg;kat. 3;HD/1;9,4;1,200;02 02 02;Żuk
2;03.03.2026;14:05;Ferma Świt;II;HD/2;9,1;0,85;20202;
Razem;;;;;;18,5;2,05;;
"""  # noqa: E501
WANTED = [
    ("2026-03-02T05:30:00Z", "Ubojnia Łęg", 3, "HD/1", 1200, "02 02 02"),
    ("2026-03-03T13:05:00Z", "Ferma Świt", 2, "HD/2", 850, "02 02 02"),
]
HEADER = "date;supplier;category;document;mass kg\n"


def read(site, text, *flags, encoding="utf-8"):
    (path := site.parent / "loads.csv").write_bytes(text.encode(encoding))
    return waste("import", site, path, *flags)


def entries(site):
    return [
        tuple(it[k] for k in ("at", "supplier", "category", "document", "mass_kg", "code"))
        for it in listed(site)
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1250", "iso8859_2", "utf-16"])
def test_a_polish_list_in_tonnes_is_read(site, encoding):
    assert "Would enter 2 of 2 rows, 2050 kg" in read(site, POLISH, "--dry-run", encoding=encoding)
    assert entries(site) == []
    read(site, POLISH, encoding=encoding)
    assert entries(site) == WANTED


def test_a_workbook_is_read_with_its_own_dates_and_numbers(site):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Marzec")
    sheet.append(["Data", "Godz.", "Dostawca", "Kat.", "Dokument", "Ilość", "j.m.", "Kod"])
    sheet.append([date(2026, 3, 2), time(6, 30), "Ubojnia Łęg", 3, "HD/1", 1.2, "t", 20202])
    sheet.append([date(2026, 3, 3), time(14, 5), "Ferma Świt", 2, "HD/2", 850, "kg", "020202"])
    book.save(path := site.parent / "loads.xlsx")
    waste("import", site, path)
    assert entries(site) == WANTED


def test_a_file_read_again_undoes_no_correction_and_adds_only_its_new_rows(site):
    read(site, POLISH)
    waste("correct", site, 1, "--mass=1250", "--document=HD/1a", "--reason=Slip")
    waste("withdraw", site, 2, "--reason=Sent back")
    said = read(site, POLISH.replace("Żuk", "Nysa") + "3;04.03.2026;08:00;Ferma Świt;2;HD/3;9;1;;\n")
    assert "Entered 1 of 3 rows" in said
    assert "entry 2, which stays withdrawn" in said
    assert "differs from entry 1 in: carrier" in said
    assert [each[3:5] for each in entries(site)] == [("HD/1a", 1250), ("HD/3", 1000)]


def test_a_row_that_the_operator_typed_in_is_known_and_one_that_contradicts_it_is_refused(site):
    waste(
        "add", site, "--category=3", "--supplier=A", "--document=HD 1", "--mass=500", "--at=2026-03-02T08:10"
    )
    for when in ("2026-03-02 08:00", "2026-03-02"):
        assert "Entered 0 of 1" in read(site, f"{HEADER}{when};a;3;HD1;500\n")
    with pytest.raises(InputError, match="entry 1, with another mass"):
        read(site, f"{HEADER}2026-03-02 08:00;A;3;HD 1;510\n")
    assert "Entered 1 of 2" in read(
        site, f"{HEADER}2026-03-02 08:00;A;3;HD 1;500\n2026-03-02 08:30;A;3;HD 1;500\n"
    )


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("2026-03-03;B;3;2;-4", ":3: A mass of -4 kg"),
        ("2026-03-03;B;3;2;", ":3: Mass: is needed"),
        ("2026-03-03;B;3;2;1.200", ":3: The mass"),
        ("2026-03-03;B;;2;5", ":3: Category: is needed"),
        ("2090-03-03;B;3;2;5", ":3: The time is in the future"),
        (";B;3;2;5", ":3: Time: is needed"),
        ("2026-03-29 02:30;B;3;2;5", ":3: Time: the clocks skipped"),
        ("03/04/2026;B;3;2;5", "--date-order dmy or --date-order mdy"),
        ("2026-03-03;B;3;2;5;5", ":3: has more cells"),
        ("2026-03-02;A;3;1;500", ":3: repeats line 2"),
    ],
)
def test_one_bad_row_is_named_and_nothing_is_entered(site, row, words):
    with pytest.raises(InputError, match=re.escape(words)):
        read(site, f"{HEADER}2026-03-02;A;3;1;500\n{row}\n")
    assert entries(site) == []


def test_what_a_file_leaves_open_is_asked_for(site):
    text = "date,Firma,category,document,mass\n2026-03-02,A,3,1,12\n"
    with pytest.raises(InputError, match="no column for: supplier"):
        read(site, text)
    with pytest.raises(InputError, match="--unit kg or --unit t"):
        read(site, text, "--column=supplier=Firma")
    read(site, text, "--column=supplier=Firma", "--unit=t")
    read(site, f"{HEADER}2026-03-03;A;3;2;1.200\n2026-03-04;A;3;3;7,5\n")
    assert [each[4] for each in entries(site)] == [12_000, 1200, 7.5]


def test_a_name_is_never_misspelt_by_a_guess_at_the_code_page(site):
    read(site, f"{HEADER}2026-03-02;Müller;3;1;500\n", encoding="cp1252")
    with pytest.raises(InputError, match="--encoding"):
        read(site, text := f"{HEADER}2026-03-03;Muñoz;3;2;500\n", encoding="cp1252")
    read(site, text, "--encoding=cp1252", encoding="cp1252")
    assert [each[1] for each in entries(site)] == ["Müller", "Muñoz"]


def test_a_row_of_units_gives_the_unit(site):
    read(site, "date;supplier;category;document;mass\n;;;;[t]\n-;-;-;-;-\n2026-03-02;A;3;1;2\n")
    assert entries(site)[0][4] == 2000


def test_ash_is_read_too(site):
    read(site, "Data wywozu;Odbiorca;Nr KPO;Masa (kg)\n2026-03-02;Eko;7/26;1 400\n", "--ash")
    assert [(each["document"], each["mass_kg"]) for each in listed(site, "--ash")] == [("7/26", 1400)]


def test_a_row_with_only_a_date_falls_to_that_day_in_summer_too(site):
    typed = ("--category=3", "--supplier=A", "--mass=5", "--at=2025-07-01")
    waste("add", site, *typed, "--document=typed")
    rows = ("30.06.2025 24:00;A;3;june;5", "01.07.2025;A;3;july;5", "01.07.2025 09:00;A;3;typed;5")
    read(site, HEADER + "\n".join([*rows, "02.07.2025;A;3;later;5"]))
    assert [it["document"] for it in listed(site, "--from=2025-07-01", "--to=01.07.2025")] == [
        "typed",
        "july",
    ]
    assert [it["document"] for it in listed(site, "--to=2025-06-30")] == ["june"]


@pytest.mark.parametrize(
    "when",
    ["5 października 2025 r. 8:30", "05-paź-25 08:30", "5.X.2025 8.30", "05.10.2025r., 08:30"],
)
def test_a_date_is_read_as_it_is_written_in_polish(site, when):
    read(site, f"{HEADER}{when};A;3;HD/1;5\n", "--date-order=dmy")
    assert listed(site)[0]["at"] == "2025-10-05T06:30:00Z"


@pytest.mark.parametrize("header", ["Ilość [szt.]", "Masa (brutto) [kg]", "Weight [lb]", "Ilość (m³)"])
def test_a_count_or_a_gross_mass_is_not_taken_for_the_mass(site, header):
    with pytest.raises(InputError, match="no column for: mass"):
        read(site, f"Data;Dostawca;Kategoria;Dokument;{header}\n2026-03-02;A;3;HD/1;400\n")
    read(site, f"Data;Dostawca;Kategoria;Dokument;{header};Waga (netto) [kg]\n2026-03-02;A;3;HD/1;400;7\n")
    assert listed(site)[0]["mass_kg"] == 7


def test_a_named_column_in_another_unit_is_refused(site):
    with pytest.raises(InputError, match='"lb" is not a unit'):
        read(site, "date;supplier;category;document;Net lb\n2026-03-02;A;3;1;400\n", "--column=mass=Net lb")


def test_a_document_that_the_spreadsheet_made_a_date_is_refused(site):
    book = openpyxl.Workbook()
    book.active.append(HEADER.strip().split(";"))
    book.active.append([date(2026, 3, 2), "A", 3, date(2026, 11, 1), 400])
    book.save(path := site.parent / "loads.xlsx")
    with pytest.raises(InputError, match="2: Document: the workbook holds a date"):
        waste("import", site, path)
