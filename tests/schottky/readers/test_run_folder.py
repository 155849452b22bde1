import json

import pytest

from schottky import InputError, analyze, read_curves
from tests.schottky.known_files import AREA_CM2, write_csv, write_run


def append(path, text):
    with path.open("a", encoding="utf-8") as file:
        file.write(text)


def test_only_complete_sweeps_are_read_at_their_measured_temperatures(tmp_path):
    curves = read_curves(write_run(tmp_path))
    assert [(c.source, c.temperature_K) for c in curves] == [
        ("sweeps/0.csv", 300),
        ("sweeps/1.csv", 250),
        ("sweeps/2.csv", 200),
    ]
    assert all(curve.simulated and curve.area_cm2 == AREA_CM2 for curve in curves)


@pytest.mark.parametrize("loose", [False, True])
@pytest.mark.parametrize("torn", ["0.9,1.2", "0.9,1e-2,300,1,9,0,0"])
def test_a_sweep_keeps_its_flags_and_loses_its_torn_line(tmp_path, loose, torn):
    sweep = write_run(tmp_path / "run") / "sweeps" / "0.csv"
    append(sweep, "0.8,0.01,309,1,9,1,0\n" * 5 + torn)
    (curve,) = read_curves(sweep.rename(tmp_path / "copy.csv") if loose else sweep)
    assert (len(curve.voltage_V), curve.voltage_V[-1]) == (85, 0.8)
    assert curve.in_compliance.tolist() == [False] * 80 + [True] * 5
    assert curve.simulated


@pytest.mark.parametrize(
    ("manifest", "cause"),
    [
        ("{", "damaged"),
        ('{"format_version": 1, "sweeps": [3]}', "damaged"),
        ('{"format_version": 3}', "newer"),
        (
            json.dumps({"format_version": 1, "sweeps": [{"status": "complete", "file": "../x"}]}),
            "outside",
        ),
    ],
)
def test_a_bad_manifest(tmp_path, manifest, cause):
    (tmp_path / "run.json").write_text(manifest, encoding="utf-8")
    with pytest.raises(InputError, match=cause):
        read_curves(tmp_path)


def test_a_plain_folder_is_read_in_natural_order_without_its_results(tmp_path):
    for kelvin in (100, 80, 300):
        write_csv(tmp_path / f"iv_{kelvin}K.csv", kelvin)
    for other in ("summary.csv", "report.html", "plot.png", ".hidden"):
        (tmp_path / other).write_text("x", encoding="utf-8")
    assert [curve.temperature_K for curve in read_curves(tmp_path)] == [80, 100, 300]


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: text.replace(",", "\t").replace("\n", "\r\n"),
        lambda text: "\n".join(
            '"' + '","'.join(line.split(",")) + '"' for line in text.split("\n")
        ),
    ],
    ids=["semicolons", "tabs", "quotes"],
)
def test_a_sweep_that_a_spreadsheet_saved_again_reads_the_same(tmp_path, resave):
    before = read_curves(write_run(tmp_path))[0]
    path = tmp_path / before.source
    path.write_bytes(resave(path.read_text("utf-8")).encode("utf-8-sig"))
    after = read_curves(tmp_path)[0]
    assert after.current_A.tolist() == before.current_A.tolist()
    assert after.voltage_V.tolist() == before.voltage_V.tolist()


def test_devices_whose_names_differ_only_in_spaces_stay_apart(tmp_path):
    path = write_run(tmp_path) / "run.json"
    run = json.loads(path.read_text("utf-8"))
    names = ["D 1", "D  1"]
    for number, sweep in enumerate(run["sweeps"]):
        sweep["device"] = names[number % 2]
    path.write_text(json.dumps(run | {"devices": {name: {} for name in names}}), "utf-8")
    assert len(analyze(tmp_path)["devices"]) == 2
