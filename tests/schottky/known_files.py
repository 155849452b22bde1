"""Files and run folders of diodes whose parameters are known."""

import json

import numpy as np

from schottky import Curve

AREA_CM2, RICHARDSON, BARRIER_EV, IDEALITY, RESISTANCE_OHM = 0.01, 8.16, 0.75, 1.2, 20.0
SAMPLE = {"area_cm2": AREA_CM2, "richardson_A_cm2_K2": RICHARDSON}
K_OVER_Q = 8.617333262e-5


def saturation_A(kelvin, barrier_eV=BARRIER_EV):
    return AREA_CM2 * RICHARDSON * kelvin**2 * np.exp(-barrier_eV / (K_OVER_Q * kelvin))


def noisy(current_A, seed=0):
    noise = np.random.default_rng(seed).normal(size=(2, len(current_A)))
    return current_A * (1 + 1e-3 * noise[0]) + 1e-12 * noise[1]


def diode(kelvin, source="curve", points=80):
    """Stepping the junction's own voltage needs no solver."""
    slope_V, saturation = IDEALITY * K_OVER_Q * kelvin, saturation_A(kelvin)
    junction_V = np.linspace(-0.1, slope_V * np.log(0.01 / saturation), points)
    current_A = saturation * np.expm1(junction_V / slope_V)
    voltage_V = junction_V + RESISTANCE_OHM * current_A
    return Curve(voltage_V, noisy(current_A, int(kelvin)), kelvin, source, **SAMPLE)


def lines(curve, tail=""):
    points = zip(curve.voltage_V.tolist(), curve.current_A.tolist(), strict=True)
    return "".join(f"{voltage},{current}{tail}\n" for voltage, current in points)


def write_csv(path, kelvin):
    path.parent.mkdir(exist_ok=True, parents=True)
    path.write_text("Voltage (V),Current (A)\n" + lines(diode(kelvin)), encoding="utf-8")
    return path


def write_run(folder, kelvins=(300, 250, 200), name="Test diode", origin="measured", **changes):
    """A run with a complete sweep at each temperature, and then an interrupted one."""
    (folder / "sweeps").mkdir(parents=True)
    header = (
        "#Procedure: <procedures.sweep.SweepProcedure>\n#Parameters:\n#\tSimulated: True\n#Data:\n"
        "Voltage (V),Current (A),Temperature (K),Time (s),Set voltage (V),Compliance,Overflow\n"
    )
    sweeps = []
    for index, kelvin in enumerate([*kelvins, 150]):
        file = f"sweeps/{index}.csv"
        (folder / file).write_text(header + lines(diode(kelvin), f",{kelvin},1,9,0,0"), "utf-8")
        status = "complete" if index < len(kelvins) else "interrupted"
        entry = {"setpoint_K": kelvin + 3, "temperature_K": kelvin, "temperature_origin": origin}
        sweeps.append(entry | {"file": file, "status": status, "points": 80})
    manifest = {"format_version": 1, "status": "stopped", "simulated": True, "sweeps": sweeps}
    manifest |= {"sample": {"name": name, **SAMPLE}, "instruments": {"source": "KEITHLEY 2400"}}
    (folder / "run.json").write_text(json.dumps(manifest | changes), encoding="utf-8")
    trace = "Time (s),Temperature (K),Setpoint (K),Controller (K)\n0,295,300,\n60,300,300,\n12"
    (folder / "temperature.csv").write_text(trace, encoding="utf-8")
    (folder / "run.log").write_text(f"2026-01-02T03:04:05 WARNING {name} is cold.\n", "utf-8")
    return folder


def quoted(curve_results, name):
    return curve_results["methods"][curve_results["best"]]["values"][name]["value"]
