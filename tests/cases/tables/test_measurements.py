"""Measured curves, as test machines export them and as people then save them."""

import re
import zipfile
from xml.sax.saxutils import escape

import numpy as np
import openpyxl
import pytest
from curve_helpers import WAY, force
from helpers import RAW_DATA

from dynfrac import InputError, Measurement
from dynfrac.common.signs import sign_between
from dynfrac.results.units import Units, completed

U, F = "displacement_right_x", "reaction_right_x"
COLUMNS = {"t": 30 * WAY, "u": WAY, "f": force(WAY).round(1), "e": WAY / 50, "c": 0 * WAY + 23}
COLUMNS |= {"s": COLUMNS["f"] / 20, "k": COLUMNS["f"] / 1000, "o": WAY**2, "n": np.arange(41)}


def table(order, headings=""):
    rows = np.transpose([COLUMNS[letter] for letter in order])
    return "\n".join([headings, *(";".join(f"{x:.10g}" for x in row) for row in rows)])


def read(folder, text, x=U, y=F, encoding="utf-8", units=None, **options):
    (path := folder / "data.csv").write_bytes(text.encode(encoding))
    return Measurement(path, **{k.removeprefix("data_"): v for k, v in options.items()})._read(
        x, y, units
    )


def assert_is_the_curve(reading, rows=41):
    np.testing.assert_allclose(reading.x, WAY[:rows], atol=1e-12)
    np.testing.assert_allclose(reading.y, force(WAY)[:rows], atol=0.06)


@pytest.mark.parametrize(
    ("name", "options", "rows"),
    [
        ("time-first.csv", {}, 41),
        ("force-first.csv", {}, 41),
        ("gauge-taken-off.csv", {}, 21),
        ("late-zero.csv", {"offset": (-0.1, 0)}, 41),
        ("two-specimens.csv", {}, 30),
        ("two-specimens.csv", {"x": 3, "y": 4}, 41),
        ("nan-tail.csv", {}, 30),
        ("curve.xlsx", {}, 41),
        ("windows-1252.csv", {}, 41),
        ("windows-1252.csv", {"x": "Déplacement"}, 41),
        ("windows-1252.csv", {"x": "deplacement"}, 41),
        ("hash-heading.txt", {}, 41),
        ("hash-heading.txt", {"x": "Ux"}, 41),
        ("time-first.csv", {"rows": ":12"}, 12),
    ],
)
def test_the_exports_of_test_machines(name, options, rows):
    reading = Measurement(RAW_DATA / name, **options)._read(U, F)
    assert_is_the_curve(reading, rows)
    assert len(reading.warnings) == (name == "gauge-taken-off.csv")


@pytest.mark.parametrize(
    ("headings", "encoding"),
    [
        ("Time;Load;Load-line displacement", "utf-8"),
        ("Prüfzeit;Standardkraft;Traversenweg", "cp1252"),
        ("Prüfzeit;Standardkraft;Dehnung\ns;N;mm", "cp850"),
        ("Durée;Effort;Flèche", "mac_roman"),
        ("Tiempo;Carga;Posición", "cp1252"),
        ("Tempo;Força;Deslocamento", "cp1252"),
        ("Tempo;Carico;Spostamento", "utf-16"),
        ("Czas;Siła;Wydłużenie", "cp1250"),
        ("Čas;Síla;Dráha", "cp1250"),
        ("Время;Нагрузка;Перемещение", "cp1251"),
        ("Zaman;Yük;Uzama", "cp1254"),
        ("時間;試験力;ストローク", "cp932"),
        ("时间;载荷;位移", "cp936"),
        ("시간;하중;변위", "cp949"),
        ("Ch 1 [sec];Ch 2 [lbf];Ch 3 [in]", "utf-8"),
        ("a;b;c\n(µs);(kN);(µm)", "cp1252"),
        ("t/s;F/N;s/mm", "utf-8"),
        ("time_s;loadCell_kN;lvdt_mm", "utf-8"),
        ("X;RF1;U1", "utf-8"),
    ],
)
def test_columns_are_told_by_their_headings_in_any_code_page(tmp_path, headings, encoding):
    text, name = table("tfu", headings), headings.split("\n")[0].split(";")[2]
    assert_is_the_curve(read(tmp_path, text, encoding=encoding))
    assert_is_the_curve(read(tmp_path, text, encoding=encoding, data_x=name))


@pytest.mark.parametrize(
    ("order", "headings", "options"),
    [
        ("uf", "", {}),
        ("uf", "a;b", {}),
        ("ufo", "Stroke;Load;Extensometer", {}),
        ("fou", "Load;Stroke;CMOD", {"x": "opening"}),
        ("tesuf", "Time;Strain (%);Stress (MPa);Extension;Load", {}),
        ("ntcfu", "Scan;Time;Width (mm);Force;Position", {}),
        ("tuf", "Time;Stroke;Channel 2", {}),
        ("tsuk", "Time;Stress;Stroke;Load (kN)", {"scale": (1, 1000)}),
        ("tes", "Time;Strain;Stress", {"scale": (50, 20)}),
        ("uf", "Displacement;Force", {"x": "time"}),
        ("tuf", "Time;Stroke;Load", {"x": "time", "scale": (1 / 30, 1)}),
        ("tf", "Time;Load", {"data_x": 1, "scale": (1 / 30, 1)}),
    ],
)
def test_the_columns_that_suit_best_are_taken(tmp_path, order, headings, options):
    reading = read(tmp_path, table(order, headings), **options)
    assert_is_the_curve(reading)
    assert reading.warnings == []


@pytest.mark.parametrize(
    ("order", "headings", "options", "warning"),
    [
        ("tf", "Time;Load", {"scale": (1 / 30, 1)}, "(Time), a time, is taken for displacement"),
        ("usf", "Stroke;Stress;Load", {"scale": (1, 20)}, "and not column 3 (Load)"),
        ("ufo", "", {}, "no heading tells that column 1 is"),
        ("uf", "Stroke;Stress", {}, "a stress, is taken for reaction"),
        ("uf", "u;F (kN)", {"units": Units(force="N")}, "needs the factor 1000"),
    ],
)
def test_a_doubtful_choice_is_warned_of(tmp_path, order, headings, options, warning):
    reading = read(tmp_path, table(order, headings), **options)
    assert_is_the_curve(reading)
    assert [warning in words for words in reading.warnings] == [True]


@pytest.mark.parametrize(
    ("order", "headings", "options", "cause"),
    [
        ("tf", "Time;Load", {}, "no column that could be displacement.*column 2 .Load."),
        ("tuf", "", {}, "column 1 could be the time"),
        ("tuf", "a;b;c", {}, "column 1 .a. could be the time"),
        ("tuf", "Time;Ch 1;Ch 2", {}, "several columns"),
        ("tuof", "Time;Stroke;Extensometer;Load", {}, "several columns that could be displacement"),
        ("nu", "step;Ux", {}, "no column that could be reaction"),
        ("uf", "Load 1;Load 2", {}, "no column that could be displacement"),
        ("ufof", "Weg A;Kraft A;Weg B;Kraft B", {"data_y": 4}, "different specimens"),
        ("tfu", "Force;Displacement", {}, "not as many as its columns"),
        ("tf", "Time;Load", {"x": "time", "compliance": 1e-4}, "needs a displacement as x"),
        ("uf", "", {"rows": "5:42"}, "which are 1:41"),
        ("uf", "", {"rows": "0:5"}, "which are 1:41"),
        ("uf", "", {"rows": "5-9"}, "FIRST:LAST"),
        ("uf", "", {"sheet": 1}, "it is text"),
        ("uf", "", {"offset": (1,)}, "two numbers"),
        ("uf", "", {"compliance": -1}, "0 or more"),
    ],
)
def test_doubt_is_refused_with_the_columns(tmp_path, order, headings, options, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, table(order, headings), **options)


@pytest.mark.parametrize("signs", [(1, 1), (-1, 1), (1, -1), (-1, -1)])
def test_the_offset_comes_after_the_scale_and_the_machine_comes_out(signs):
    signs, f = np.array(signs), force(WAY)
    recorded = np.array([1000 * (WAY + 2e-5 * f + 3), (f - 50) / 1000]) * signs[:, None]
    options = {"scale": (1e-3, 1e3), "offset": signs * (-3, 50), "compliance": 2e-5}
    x, y, *_ = Measurement(recorded, **options)._read(U, F)
    np.testing.assert_allclose([x, y], signs[:, None] * [WAY, f], atol=1e-9)


BODY = table("tfu").lstrip()
LVM = """LabVIEW Measurement;
***End_of_Header***;
Samples;41;41;
Y_Unit_Label;Newtons;mm;
X0;0.0E+0;0.0E+0;
Delta_X;1.5;1.5;
***End_of_Header***;;;
X_Value;Force;Displacement;Comment
"""
CATMAN = (
    "Zeit;CH 1;CH 2\ns;N;mm\nT0 =10:15;T0 =10:15;T0 =10:15\ndt =1 s;dt =1 s;dt =1 s\n41;41;41\n\n"
)
HEADED = "Time;Load;Stroke\n"


@pytest.mark.parametrize(
    "text",
    [
        LVM + BODY,
        f"#Zeit;Kraft;Weg\n-;-;mm\n{BODY}",
        CATMAN + BODY,
        f"{HEADED}1;2;3\n{BODY}",
        f"No;Width;Thickness\n;mm;mm\n1;10;2\n2;10.1;2\nMean;10.05;2\n\n{HEADED}{BODY}",
        f"{HEADED}{BODY}\nMax;6704;2\nMean:;6000;1",
        f"Time;Load;Stroke;Width;10\ns;N;mm;Thickness;2\n{BODY}",
        "Time (s)   Axial Force (N)   Axial Displacement (mm)\n" + BODY.replace(";", " "),
        '"force" "disp"\n' + table("nfu").replace(";", " "),
    ],
)
def test_headers_and_footers_are_no_measurements(tmp_path, text):
    reading = read(tmp_path, text)
    assert_is_the_curve(reading)
    assert reading.warnings == []


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (f"{HEADED}{BODY}\n\nSpecimen 2\n{HEADED}{BODY}", "leaps back from 2 to 0 in row 42"),
        (f"{HEADED}{BODY}\n61;-1e6;2.05", "y is -1e+06 in row 42"),
        (
            "Axial Force Axial Stroke\n" + table("fu").replace(";", " "),
            "not as many as its columns",
        ),
    ],
)
def test_rows_that_may_not_be_one_test_are_warned_of(tmp_path, text, warning):
    reading = read(tmp_path, text)
    assert [warning in words for words in reading.warnings] == [True]
    assert sign_between(reading.y, force(WAY)) == 1


def test_a_first_block_under_other_headings_and_a_cut_line_are_refused(tmp_path):
    with pytest.raises(InputError, match="line 4: 'Stroke' is not a number"):
        read(tmp_path, f"Zeit;Kraft;Weg\n-2;0;0\n-1;0;0.01\n{HEADED}{BODY}", data_x=3, data_y=2)
    with pytest.raises(InputError, match="is cut off"):
        read(tmp_path, table("uft", "u;F;t").replace(";", ",") + "\n2.05,67")


def save_xlsx(path, sheets):
    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)


def save_ods(path, sheets):
    def cell(x):
        if isinstance(x, float):
            return f'<table:table-cell office:value-type="float" office:value="{x!r}"/>'
        words = f'office:value-type="string"><text:p>{escape(x or "")}</text:p>'
        return f"<table:table-cell {words}</table:table-cell>" if x else "<table:table-cell/>"

    def sheet(name, rows):
        lines = (
            f"<table:table-row>{''.join(map(cell, x or ['']))}</table:table-row>" for x in rows
        )
        return f'<table:table table:name="{name}">{"".join(lines)}</table:table>'

    body = "".join(sheet(*entry) for entry in sheets.items())
    with zipfile.ZipFile(path, "w") as file:
        file.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        file.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        file.writestr("content.xml", f"<office:document-content>{body}</office:document-content>")


ROWS = np.transpose([COLUMNS[letter] for letter in "tuf"]).tolist()
HEADINGS = ["Time", "Stroke\n(mm)", 'Load "A"']


@pytest.mark.parametrize("save", [save_xlsx, save_ods])
@pytest.mark.parametrize(
    "rows",
    [
        [HEADINGS, *ROWS],
        [["Test 3"], ["Width", 10.0], [], *([None, *x] for x in [HEADINGS, *ROWS]), [], ["End"]],
        [HEADINGS, *([t, f"{u:.2f}".replace(".", ","), f] for t, u, f in ROWS)],
        [[line] for line in table("tuf", "Time;Stroke;Load").split("\n")],
    ],
)
def test_a_workbook_reads_like_its_text(tmp_path, save, rows):
    save(path := tmp_path / "data.bin", {"Notes": [["Operator", "B"]], "Empty": [], "Test": rows})
    assert_is_the_curve(Measurement(path)._read(U, F))
    if max(map(len, rows)) > 1:
        assert_is_the_curve(Measurement(path, decimal=",")._read(U, F))


def test_one_of_several_sheets_must_be_named(tmp_path):
    sheets = {"2": [HEADINGS, *ROWS[:9]], "Second one": [HEADINGS, *ROWS]}
    save_xlsx(path := tmp_path / "data.xlsx", sheets)
    for sheet, rows in (("second ONE", 41), ("2", 9), (1, 9)):
        assert_is_the_curve(Measurement(path, sheet=sheet)._read(U, F), rows)
    for sheet, cause in ((None, "'2', 'Second one' all have numbers"), (3, "no sheet 3")):
        with pytest.raises(InputError, match=cause):
            Measurement(path, sheet=sheet)._read(U, F)
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(InputError, match="no workbook that can be read"):
        Measurement(path)._read(U, F)


@pytest.mark.parametrize(
    ("heading", "column", "factor"),
    [
        ("Angle (deg)", "rotation_a_z", "0.0174533"),
        ("Torque (Nm)", "moment_a_z", "1000 over the thickness"),
        ("force (kN)", "force_a_x", "1000 over the thickness"),
        ("p (bar)", "pressure_well", "0.1"),
        ("stress (kPa)", "probe_a_sxx", "0.001"),
        ("stress (N/mm²)", "probe_a_sxx", None),
        ("gap (in)", "opening", "25.4"),
    ],
)
def test_a_forgotten_factor_is_warned_of(tmp_path, heading, column, factor):
    (path := tmp_path / "lab.csv").write_text(f"t (min),{heading}\n0,0\n1,2\n2,3\n", "utf-8")
    units = Units(completed({"length": "mm", "stress": "MPa", "time": "s"}, open_sides=1))
    said = Measurement(path)._read("time", column, units).warnings
    factors = [re.search(r"the factor (.*)\. Give", warning)[1] for warning in said]
    assert factors == ["60", factor][: 1 + bool(factor)]
