"""Tables as people save and paste them. A cell is read as meant, or named in an error."""

import pytest
from openpyxl import Workbook
from problem_texts import toml

from sdtr_core import ProblemError, load, loads

FAMILY = """minimize = "sum(x[i]^2 for i in beams)"
[variables]
x = { over = "beams", start = "L", upper = "load" }
[tables]
beams = """
CLEAN = "name,L,load\ncafé,1.5,2000\nwell 4,2.25,-1200\n"
EXPECTED = [("x[café]", 1.5, 2000), ("x[well 4]", 2.25, -1200)]


def rows(problem):
    return list(zip(problem.variables, problem.start.tolist(), problem.upper.tolist(), strict=True))


def pasted(table):
    return loads(FAMILY + toml(table))


def saved(folder, name):
    (folder / "problem.toml").write_text(FAMILY + f"{{ file = {toml(name)} }}")
    return load(folder / "problem.toml")


@pytest.mark.parametrize(
    "table",
    [
        CLEAN,
        "name;L;load\ncafé;1,5;2000\nwell 4;2,25;-1.200,0",
        "sep=;\nname;L;load\ncafé;1,500;2 000\nwell 4;2,250;−1 200",
        "name\tL\tload\ncafé\t1,5\t2E+03\nwell 4\t2,25\t-1200\ta remark",
        "\tL\tload\ncafé\t1.5\t$2,000.00\nwell 4\t225%\t-1200",
        '"name","L","load"\n"café","1,5","2000"\n"well\n4","2,25","-1200"',
        " name , L (m) , load [N] \n cafe\u0301 ,\u00a01.5 , +2000\n well  4 , 2.25 , -1200 ",
        "Beams, hall 3, 2024\n" + CLEAN,
        "Exported,2024-01-02\nBy,AB\n\n" + CLEAN,
        "Beams, hall 3\nname;L;load\ncafé;1,5;2000\n;;\nwell 4;2,25;-1200\n;;",
        ",,,,\n,name,L,load,\n,café,1.5,2000,\n\n,well 4,2.25,-1200,",
        "name,L,note,load\ncafé,1.5,a; b,2000\nwell 4,2.25,c; d,-1200",
        "name    L     load\ncafé    1.5   2000\nwell 4  2.25  -1200",
        "| name | L | load |\n|---|--:|--:|\n| café | 1.5 | 2000 |\n| well 4 | 2.25 | -1200 |",
        "name & L & load \\\\ \\hline\ncafé & 1.5 & 2000 \\\\\nwell 4 & 2.25 & $-1200$ \\\\",
    ],
)
def test_a_pasted_table_is_read_as_meant(table):
    assert rows(pasted(table)) == EXPECTED


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_file_is_read_however_it_was_saved(tmp_path, encoding, line_end):
    (tmp_path / "beams.csv").write_bytes(CLEAN.replace("\n", line_end).encode(encoding))
    assert rows(saved(tmp_path, "beams.csv")) == EXPECTED


def test_a_workbook_is_read_from_its_first_filled_sheet(tmp_path):
    book = Workbook()
    sheet = book.create_sheet("Beams")
    for row in (["Hall 3"], [], ["name", "L", "load"], ["café", 1.5, 2000], ["well 4", 2.25, -1200]):
        sheet.append(row)
    book.save(tmp_path / "beams.xlsx")
    problem = saved(tmp_path, "beams.xlsx")
    assert rows(problem) == EXPECTED and "`Beams` was read" in problem.notes[0]
    (tmp_path / "beams.xlsx").write_bytes((tmp_path / "beams.xlsx").read_bytes()[:500])
    with pytest.raises(ProblemError, match="damaged"):
        saved(tmp_path, "beams.xlsx")


@pytest.mark.parametrize("first", [("a", "a"), ("10", "20"), ("a", "")])
def test_rows_are_numbered_unless_the_first_column_is_distinct_text(first):
    assert pasted("name,L,load\n{},1,2\n{},3,inf".format(*first)).variables == ("x[1]", "x[2]")


@pytest.mark.parametrize(
    "cell", ["", "n/a", "#DIV/0!", "=1+1", "nan", "1_200", "3 kN", "(5)", "1/2", '"1,200"']
)
def test_a_bad_cell_is_named(cell):
    with pytest.raises(ProblemError, match="table `beams`, row 2, column `load`: for `b`"):
        pasted(f"name,L,load,unused\na,1.5,2,?\nb,2.5,{cell},")


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("name;L;load\na;1,5;1.200", "write `1200` or"),
        ("name,L,load\na,1,5,2000", "4 cells, but there are 3"),
        ("L\tload\n7\t1.5\t2000", "3 cells, but there are 2"),
        ('name,L,load\n"a,1,2\nb,3,4', "never closed"),
        ("name,L,L,load\na,1,2,3", "two columns"),
        ("name,L,Load\na,1,2", "did you mean `Load`"),
        ("a,1.5,2000\nb,2.5,1200", "the columns are `a`, `1.5` and `2000`"),
        ("name,L,load\n", "a line for each row"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(table, words):
    with pytest.raises(ProblemError, match=words):
        pasted(table)


@pytest.mark.parametrize("label", ["Total", "", "# old"])
def test_a_row_that_may_be_no_member_gets_a_note(label):
    assert "a member like any other" in pasted(f"{CLEAN}{label},3.75,800").notes[0]


def test_a_columns_name_has_underscores_for_its_spaces():
    problem = loads(FAMILY.replace('"L"', '"unit_cost"') + toml("name,unit cost ($),load\na,3,4"))
    assert rows(problem) == [("x[a]", 3, 4)]


def test_labels_that_differ_only_in_spelling_get_a_note():
    problem = loads(
        'minimize = "sum(x[site[k]] for k in T)"\nvariables.x.over = "T.site"\n'
        'tables.T = "site\\nnorth\\nｎｏｒｔｈ\\nNorth."'
    )
    assert problem.variables == ("x[north]", "x[North.]")
    assert "`north` and `North.` in `T.site` are two different labels" in problem.notes[0]


def test_a_file_outside_the_problems_folder_is_not_read(tmp_path):
    outside, folder = tmp_path / "beams.csv", tmp_path / "problem"
    outside.write_text(CLEAN, encoding="utf-8")
    folder.mkdir()
    (folder / "link.csv").symlink_to(outside)
    for name in ("../beams.csv", "..\\beams.csv", str(outside), "link.csv"):
        with pytest.raises(ProblemError, match="own folder"):
            saved(folder, name)
    with pytest.raises(ProblemError, match="no such file"):
        saved(folder, "missing.csv")
