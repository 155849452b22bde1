"""A file as people save or type it reads as the clean one does."""

import numpy as np
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

from schottky import InputError, read_curves
from tests.schottky.readers.samples import DATA, VOLTS, amps, assert_diode, read_text, rows

HEADING = "Voltage (V),Current (A)\n"
BODY = rows("{v},{i}")
LINES = BODY.splitlines(keepends=True)


def with_commas(text):
    return text.replace(".", ",")


SAVED = {
    "semicolons and decimal commas": "U (V);I (A)\n" + with_commas(rows("{v};{i}")),
    "quoted decimal commas": "V,I\n" + with_commas(rows('"{v}","{i}"')),
    "spaces and decimal commas": "V I\n" + with_commas(rows("{v}  {i}")),
    "spaces in names": "Voltage (V) Current (A)\n" + rows("{v} {i}"),
    "longer names": "Bias voltage (V) Diode current (mA)\n" + rows("{v} {ma}"),
    "aligned": "   Diode voltage    Diode current\n   ------  ------\n" + rows("{v:12} {i:16}"),
    "tabs that only align": "V\t\tI\n" + rows("{v}\t{i}").replace("5\t", "5\t\t"),
    "tabs and spaces mixed": "V\tI\n" + rows("{v}\t{i}").replace("3\t", "3  "),
    "heading split otherwise": "Voltage (V), Current (A)\n" + rows("{v}\t{i}"),
    "markdown": "| V (V) | I (A) |\n|---|---|\n" + rows("| {v} | {i} |"),
    "commented heading": "# made by numpy\n# V I\n" + rows("{v} {i}"),
    "numbered with #": "#,V,I\n" + rows("{n},{v},{i}"),
    "numbered with # and spaces": "# V I\n" + rows("{n} {v} {i}"),
    "unnamed row numbers": "V,I\n" + rows("{n},{v},{i}"),
    "pandas index": ",V,I\n" + rows("{n},{v},{i}"),
    "no heading": BODY,
    "no heading, current first": rows("{i}\t{v}"),
    "no heading, numbered": rows("{n} {v} {i}"),
    "title, no heading": "Diode 3 on 12 May 2026\n" + rows("{v} {i}"),
    "title with I-V": "I-V curve, current against voltage\n" + HEADING + BODY,
    "meaningless names": "A(X),B(Y)\n" + BODY,
    "settings with numbers": "Points,8\nRange,0.05,0.4\nVoltage limit,2,V\n\n" + HEADING + BODY,
    "count line": "8 2\nV I\n" + rows("{v} {i}"),
    "blank rows": HEADING + "\n,\n" + "\n".join(LINES),
    "heading repeated": HEADING + "".join(LINES[:4]) + HEADING + "".join(LINES[4:]),
    "comment inside": HEADING + "".join(LINES[:7]) + "# range changed\n" + LINES[7],
    "reading commented out": HEADING + "".join(LINES[:3]) + "#0.17,1.0\n" + "".join(LINES[3:]),
    "footer": HEADING + BODY + "\nEnd of data\nTotal,8\n8 rows exported\n",
    "results after the data": HEADING + BODY + "\nn,Is\n1.1,1e-9\n",
    "statistics first": "N,V,I\nMin,0,0\nMax,1,1\n" + rows("{n},{v},{i}"),
    "mean in a spare column": ",V,I\n" + rows(",{v},{i}") + "Moyenne,0.2,1e-4\n",
    "trailing delimiters": "V,I,,\n" + rows("{v},{i},,"),
    "timestamps": "When,V,I\n" + rows("2026-01-02 10:00:0{n},{v},{i}"),
    "words first": "Who,V,I\n"
    + "".join(f"{w},{x}" for w, x in zip("abcdefgh", LINES, strict=True)),
    "time as t": "t,V,I\n" + rows("{n}.5,{v},{i}"),
    "an id column": "ID,V,I\n" + rows("{n},{v},{i}"),
    "derived columns": "V,I,|I|,ln(I),dV/dlnI,I_err,J (A/cm2),R (ohm),P (W),I/V\n"
    + rows("{v},{i},{j},{j},{j},{j},{j},{j},{j},{j}"),
    "set and measured": "Set voltage (V),Measured voltage (V),Current (A)\n" + rows("{w},{v},{i}"),
    "Vset and Vmeas": "Vset,Vmeas,Imeas\n" + rows("{w},{v},{i}"),
    "source and diode": "V_source,V_diode,I_diode\n" + rows("{n},{v},{i}"),
    "a student's circuit": "Vs (V),Vr (V),Vd (V),I (A)\n" + rows("{n},{ma},{v},{i}"),
    "terminals A and B": "AI,AV,BI,BV\n" + rows("{i},{v},{n}e-9,0"),
    "light output too": "V(t),I(t),EL (a.u.),Current time\n" + rows("{v},{i},{n}.5,{n}.2"),
    "three terminals": "Vg,Ig,Vd,Id,Is\n" + rows("1,{n}e-13,{v},{i},-{i}"),
    "units in the cells": "U,I\n" + rows("{mv} mV,{ua:.9f} µA"),
    "units after spaces": rows("{mv} mV {ma:.12f} mA"),
    "Fortran exponents": "V I\n" + rows("{v:.3E} {i:.4E}").replace("E", "D"),
    "typographic minus": HEADING + rows("{v},{i:.4e}").replace("-", "−"),
    "times ten": HEADING + rows("{v},{i:.4e}").replace("e-", "×10^-"),
    "whole lines quoted": '"V,I"\n' + rows('"{v},{i}"'),
    "line break in a name": '"Voltage\n(mV)","Current\n(mA)"\n' + rows("{mv},{ma}"),
    "old Mac line ends": (HEADING + BODY).replace("\n", "\r"),
    "no last line end": HEADING + BODY.rstrip(),
    "Excel's hint": "sep=;\nV;I\n" + rows("{v};{i}"),
    "garbled micro sign": "V,I (ÂµA)\n" + rows("{v},{ua}"),
    "units in a remark": "# voltage in mV, current in mA\nV,I\n" + rows("{mv},{ma}"),
    "units in a setting": "Units: V, uA\nLimit in mA: 10\n" + rows("{v},{ua}"),
    "source-drain": "Vsd(V) Isd(A) Vg(V)\n" + rows("{v} {i} 0"),
    "uncertainties": "V,dV,I,dI,u(I),ΔI\n" + rows("{v},0.00{n},{i},0.0{n},0.{n},0.{n}"),
    "plus or minus": "V,I\n" + rows("{v} ± 0.01,{i} ± 1e-10"),
    "many statistics": "N,V,I\n"
    + rows("{n},{v},{i}")
    + ",V,I\n"
    + "".join(f"{w},1,1\n" for w in "abcdefghi"),
    "another unit in a remark": "Pressure in Pa\nV,I\n" + BODY,
    "converted beside": "V (mV),I (mA),V (V),I (A)\n" + rows("{mv},{ma},{v},{i}"),
    "a log line after each reading": HEADING + rows("{v},{i}\nsettling"),
    "results after a title": HEADING + BODY + "Fit\n1.1,1e-9\n",
    "units alone": "mV,mA\n" + rows("{mv},{ma}"),
    "V and A": "V,A\n" + BODY,
    "unit row": "Bias,Signal\n[mV],[uA]\n" + rows("{mv},{ua}"),
    "short names above": "A(X),B(Y)\nVoltage,Current\nV,mA\n" + rows("{v},{ma}"),
    "in rows": "V (V),"
    + ",".join(map(str, VOLTS))
    + "\nI (A),"
    + ",".join(str(amps(v)) for v in VOLTS),
}


@pytest.mark.parametrize("text", SAVED.values(), ids=SAVED)
def test_saved_in_another_way(tmp_path, text):
    curves = read_text(tmp_path, text)
    assert_diode(curves)
    assert curves[0].temperature_K is None


@pytest.mark.parametrize("change", [str, str.upper, str.lower])
@pytest.mark.parametrize(
    ("heading", "pattern"),
    [
        ("Voltage (mV),Current (mA)", "{mv},{ma}"),
        ("I [µA],U [V]", "{ua},{v}"),
        ("voltage_mV,current_uA", "{mv},{ua}"),
        ("VoltageMV,CurrentMA", "{mv},{ma}"),
        ("Ewe/V,<I>/mA", "{v},{ma}"),
        ("Voltage in mV,Current in microamps", "{mv},{ua}"),
        ('"Voltage, V","Current, mA"', "{v},{ma}"),
        ("Vf (V),If (mA)", "{v},{ma}"),
        ("Vd mV,Id uA", "{mv},{ua}"),
        ("V,I (10^-6 A)", "{v},{ua}"),
        ("V,I (×10⁻³ A)", "{v},{ma}"),
        ("AnodeI,AnodeV", "{i},{v}"),
        ("DrainI(1),DrainV(1)", "{i},{v}"),
        ("CH1 Current,CH1 Voltage", "{i},{v}"),
        ("V(anode),I(D1)", "{v},{i}"),
        ("Bias (V),Bias current (mA)", "{v},{ma}"),
        ("Source (mA),Reading (V)", "{ma},{v}"),
        ("Corriente (mA),Tensión (V)", "{ma},{v}"),
        ("U (мВ),I (мкА)", "{mv},{ua}"),
        ("电流/mA,电压/V", "{ma},{v}"),
        ("Gerilim (V),Akım (mA)", "{v},{ma}"),
    ],
)
def test_headings_in_any_case(tmp_path, heading, pattern, change):
    assert_diode(read_text(tmp_path, f"{change(heading)}\n{rows(pattern)}"))


@pytest.mark.parametrize(
    "encoding",
    ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850", "mac_roman"],
)
def test_encodings(tmp_path, encoding):
    text = "Température: 26.85 °C\nV (V),I (µA)\n" + rows("{v},{ua}")
    curves = read_text(tmp_path, text, write_as=encoding)
    assert_diode(curves)
    assert curves[0].temperature_K == 300


@pytest.mark.parametrize(
    ("name", "per_cm2"),
    [
        ("J (A/cm2)", 1),
        ("J (mA/cm²)", 1e-3),
        ("j/mA cm-2", 1e-3),
        ("J [A m^-2]", 1e-4),
        ("J_mA_cm2", 1e-3),
        ("Current density (µA·cm⁻²)", 1e-6),
    ],
)
def test_a_density_is_multiplied_by_the_area(tmp_path, name, per_cm2):
    text = f"V,{name}\n{BODY}"
    assert_diode(read_text(tmp_path, text, area_cm2=1 / per_cm2))
    (curve,) = read_text(tmp_path, text)
    assert curve.area_cm2 == 1
    assert "Ω·cm²" in curve.notes[-1]


HOT = rows("{v},{j}")
LAYOUTS = {
    "long": "T (K),V,I\n" + rows("300,{v},{i}") + rows("350,{v},{j}"),
    "long in Celsius": "V,I,Temp °C\n" + rows("{v},{i},26.85") + rows("{v},{j},76.85"),
    "long, interleaved": "V,T_K,I\n" + rows("{v},300,{i}\n{v},350,{j}"),
    "long, stated once": "T/K,V,I\n300" + rows(",{v},{i}") + "350" + rows(",{v},{j}"),
    "long, as text": "Temperature,V,I\n" + rows("300 K,{v},{i}") + rows("350 K,{v},{j}"),
    "long, as a label": "Run,V,I\n" + rows("300K,{v},{i}") + rows("350K,{v},{j}"),
    "long, points numbered": "Sample,T (K),V,I\n"
    + rows("{n},300,{v},{i}")
    + rows("{n},350,{v},{j}"),
    "long, with setpoint": "Setpoint (K),T (K),V,I\n"
    + rows("1,300,{v},{i}")
    + rows("1,350,{v},{j}"),
    "pairs": "V_300K,I_300K,V_350K,I_350K\n" + rows("{v},{i},{v},{j}"),
    "pairs, current first": "I (A) 300 K,V,I (A) 350 K,V\n" + rows("{i},{v},{j},{v}"),
    "pairs under a banner": "T = 300 K,,,T = 350 K,\nV,I,,V,I\n" + rows("{v},{i},,{v},{j}"),
    "pairs over bare numbers": "V,I,V,I\n,300,,350\n" + rows("{v},{i},{v},{j}"),
    "pairs under bare numbers": "300,,350,\nV,I,V,I\n" + rows("{v},{i},{v},{j}"),
    "triples": "T (K),V,I,T (K),V,I\n" + rows("300,{v},{i},350,{v},{j}"),
    "shared voltage": "V,I (300 K),I (350 K)\n" + rows("{v},{i},{j}"),
    "shared voltage, only temperatures": "Voltage (V),300 K,350 K\n" + rows("{v},{i},{j}"),
    "shared voltage, only numbers": "Voltage (V),300,350\n" + rows("{v},{i},{j}"),
    "shared voltage, blank corner": ",300 K,350 K\n" + rows("{v},{i},{j}"),
    "shared voltage, merged name": "V,Current (A),\n,300 K,350 K\n" + rows("{v},{i},{j}"),
    "shared voltage, T=": "V\tT=300K\tT=350K\n" + rows("{v}\t{i}\t{j}"),
    "blocks": f"T = 300 K\n{HEADING}{BODY}\nT = 350 K\n{HEADING}{HOT}",
    "blocks under one heading": f"{HEADING}300 K\n{BODY}350 K\n{HOT}",
    "blocks, stated after": f"{HEADING}{BODY}Temp: 300 K\n{HEADING}{HOT}Temp: 350 K\n",
}


@pytest.mark.parametrize("text", LAYOUTS.values(), ids=LAYOUTS)
def test_layouts_of_a_series(tmp_path, text):
    curves = read_text(tmp_path, text)
    assert_diode(curves, 300, 350)
    assert [curve.temperature_K for curve in curves] == [300, 350]


@pytest.mark.parametrize(
    "text",
    [
        "Device,V,I\n" + rows("A,{v},{i}") + rows("B,{v},{j}"),
        "curve,temperature_K,voltage_V,current_A\n" + rows("1,,{v},{i}") + rows("2,,{v},{j}"),
        "V1,I1,V2,I2\n" + rows("{v},{i},{v},{j}"),
        "V,V,I,I\n" + rows("{v},{v},{i},{j}"),
        "V,I dark,I light\n" + rows("{v},{i},{j}"),
        "V,BAT54C (A),1N914K (A)\n" + rows("{v},{i},{j}"),
        "V,I,I.1\n" + rows("{v},{i},{j}"),
        f"{BODY}\n\n{HOT}",
    ],
)
def test_several_curves_without_temperatures(tmp_path, text):
    curves = read_text(tmp_path, text)
    assert_diode(curves, 300, 350)
    assert [curve.temperature_K for curve in curves] == [None, None]
    assert curves[0].source != curves[1].source


@pytest.mark.parametrize("names", ["V (300 K),V (350 K)", "300 K,350 K", "Red (V),Green (V)"])
def test_one_current_shared_by_many_voltages(tmp_path, names):
    first, second = read_text(tmp_path, f"I (mA),{names}\n" + rows("{n},{v},{w}"))
    np.testing.assert_allclose(second.voltage_V - first.voltage_V, 0.01)
    assert first.current_A.tolist() == second.current_A.tolist() == [n / 1000 for n in range(1, 9)]


def test_curves_of_different_lengths_side_by_side(tmp_path):
    text = "V,I,V,I\n" + rows("{v},{i},{v},{j}") + ",,0.45,0.5\n--,--,0.5,0.6\n"
    assert [len(curve.voltage_V) for curve in read_text(tmp_path, text)] == [8, 10]


def test_a_wandering_thermometer_is_one_curve_and_a_drifting_series_is_several(tmp_path):
    (curve,) = read_text(tmp_path, "V,I,T (K)\n" + rows("{v},{i},300.{n}"))
    assert (curve.temperature_K, curve.temperature_drift_K) == pytest.approx((300.45, 0.7))
    text = "V,I,T (K)\n" + rows("{v},{i},300.{n}") + rows("{v},{j},301.{n}")
    assert_diode(read_text(tmp_path, text), 300, 350)


def test_close_temperatures_in_a_table_sorted_by_voltage(tmp_path):
    curves = read_text(tmp_path, "V,I,T (K)\n" + rows("{v},{i},300\n{v},{j},301"))
    assert_diode(curves, 300, 350)
    assert [curve.temperature_K for curve in curves] == [300, 301]


def test_thousands_separators(tmp_path):
    for text in (
        'V (mV),I (uA)\n950,"12.5"\n"1,050","1,250.5"\n',
        "mV;uA\n950;12,5\n1.050;1.250,5\n",
    ):
        (curve,) = read_text(tmp_path, text)
        assert (curve.voltage_V[1], curve.current_A[1]) == pytest.approx((1.05, 1.2505e-3), abs=0)


@pytest.mark.parametrize("cell", ["", "nan", "#N/A", "error", "1.2e-5x"])
def test_an_unreadable_cell_costs_one_point_and_is_reported(tmp_path, cell):
    curves = read_text(
        tmp_path, HEADING + "".join(LINES[:3]) + f"0.17,{cell}\n" + "".join(LINES[3:])
    )
    assert_diode(curves)
    assert curves[0].notes[0].endswith("current: 5.")


@pytest.mark.parametrize("line", ["about 0.02,1e-9", "0.02,lost", "0.02,"])
def test_an_unreadable_first_or_last_line_is_reported(tmp_path, line):
    curves = read_text(tmp_path, f"{HEADING}{line}\n{BODY}{line}\n")
    assert_diode(curves)
    assert curves[0].notes[0].endswith("current: 2, 11.")


def test_negative_numbers_as_accountants_write_them(tmp_path):
    (curve,) = read_text(tmp_path, HEADING + "(0.2),(1.5e-9)\n0.1-,1e-9-\n" + BODY)
    assert curve.voltage_V[:2].tolist() == [-0.2, -0.1]
    assert curve.current_A[:2].tolist() == [-1.5e-9, -1e-9]


def test_overflow_becomes_nan(tmp_path):
    (curve,) = read_text(tmp_path, "V,I (mA)\n" + BODY + "0.45,9.9e37\n")
    assert np.isnan(curve.current_A).tolist() == [False] * 8 + [True]


def test_a_last_line_that_lost_its_exponent_is_left_out(tmp_path):
    curves = read_text(tmp_path, HEADING + BODY + "0.45,7.3")
    assert_diode(curves)
    assert "cut short" in curves[0].notes[0]


def test_workbooks_with_numbers_as_text_or_lines_pasted_in_one_column(tmp_path):
    as_text = [line.split(";") for line in ["V;I", *with_commas(rows("{v};{i}")).split()]]
    for grid in (as_text, [[line] for line in (HEADING + BODY).splitlines()]):
        with xlsxwriter.Workbook(tmp_path / "iv.xlsx") as book:
            sheet = book.add_worksheet()
            for place, row in enumerate(grid):
                sheet.write_row(place, 0, row)
        assert_diode(read_curves(tmp_path / "iv.xlsx"))


def test_content_counts_for_more_than_the_ending(tmp_path):
    assert_diode(read_text(tmp_path, HEADING + BODY, name="iv.xls"))
    (tmp_path / "book.csv").write_bytes((DATA / "kite-append.xlsx").read_bytes())
    assert_diode(read_curves(tmp_path / "book.csv"), 300, 350)


@given(st.sampled_from(sorted(DATA.iterdir())), st.data())
def test_a_damaged_file_gives_curves_or_a_message(tmp_path_factory, sample, data):
    content = bytearray(sample.read_bytes())
    for _ in range(data.draw(st.integers(1, 6))):
        start = data.draw(st.integers(0, len(content)))
        patch = data.draw(st.sampled_from([b"", b"\n", b",", b"\t", b'"', b"inf", b"\xff", b"1,2"]))
        content[start : start + data.draw(st.integers(0, 60))] = patch
    path = tmp_path_factory.mktemp("damaged") / sample.name
    path.write_bytes(content)
    try:
        assert all(len(curve.voltage_V) for curve in read_curves(path))
    except InputError as error:
        assert sample.name in str(error)
        assert "unexpectedly" not in str(error)
