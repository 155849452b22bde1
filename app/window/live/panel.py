"""The Live tab's controls, large digits and strip charts."""

import math
import time

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QLineEdit, QWidget
from pyqtgraph import siScale

from app.window.live.strip_chart import StripChart
from app.window.setup.fields import read_number
from app.window.widgets.basic import (
    STRETCH,
    Combo,
    Label,
    Lines,
    button,
    column,
    holder,
    restyle,
    row,
    tooltip,
)
from app.window.widgets.qt import Signal
from procedures import ConfigError
from procedures.live.events import BiasRead
from procedures.live.requests import Bias

# Readings come several times a second, and a silent source is noticed only after its time-outs.
_STALE_S = 2.0
_FIELDS = {
    "setpoint_K": ("Temperature", "K", "", "The temperature to go to and hold."),
    "voltage_V": ("Bias", "V", "0.1 V", "The source ramps to it from 0 V."),
    "compliance_A": ("Current limit", "A", "100 µA", "The current is never allowed above this."),
}
_TITLES = {key: title for key, (title, *_) in _FIELDS.items()} | {"channel": "Channel"}


def digits(value: float, unit: str) -> str:
    """Four significant digits and a prefix, as a meter's display has."""
    if math.isnan(value):
        return "overflow"
    rounded = float(f"{value:.4g}")
    scale, prefix = siScale(rounded) if rounded else (1, "")
    return f"{rounded * scale:#.4g} {prefix}{unit}".replace("-", "−")


class LivePanel(QWidget):
    #: Carries the name of a button.
    pressed = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.fields = {key: self._field(key) for key in _FIELDS}
        self.buttons = {
            name: button(words, lambda name=name: self.pressed.emit(name), tip)  # type: ignore[misc]
            for name, words, tip in (
                ("connect", "Connect", "Read the bench between runs. Nothing is switched on."),
                ("hold", "Hold", "Set this temperature, and switch the heater on."),
                ("heater_off", "Heater off", "The sample then drifts."),
                ("bias_on", "Bias on", "Put on this bias, in place of any other."),
                ("bias_off", "Bias off", "Switch the output off. The heater is left as it is."),
                (
                    "check",
                    "Check contacts",
                    "A diode that had failed, and passes, rejoins the run.",
                ),
            )
        }
        self.terminals = Combo([("front", "front"), ("rear", "rear")])
        self.terminals.setMinimumContentsLength(3)
        self.terminals.setToolTip(tooltip("The source's terminals that the sample is on."))
        self.channel = Combo()
        self.channel.setEditable(True)
        self.channel.setMinimumContentsLength(4)
        self.channel.setToolTip(tooltip("The switch's channel. Left empty, no relay moves."))
        self._channel_row = holder(row(Label("Channel"), self.channel))
        self._channel_row.hide()
        self.voltage, self.current = Label(scale=3.4, bold=True), Label(scale=3.4, bold=True)
        self.remark = Lines(2, scale=1.1)
        self.current_chart = StripChart(
            "With a bias on, the current appears here.", "|I| (A)", 60, "s", log=True
        )
        self.temperature_chart = StripChart("The temperature appears here.", "T (K)", 30, "min")
        self._read_s: float | None = None
        self._lay_out()
        self.show_no_reading("")

    def read_setpoint_K(self) -> float:
        """Raises ConfigError."""
        return self._number("setpoint_K")

    def read_bias(self) -> Bias:
        """Raises ConfigError."""
        channel = self.channel.currentText().strip() if not self._channel_row.isHidden() else ""
        return Bias(
            self._number("voltage_V"),
            self._number("compliance_A"),
            self.terminals.currentData(),
            channel or None,
        )

    def mark(self, problems: dict[str, str]) -> str:
        """Outline these fields, and no others. Returns the problems in words."""
        for key, field in self.fields.items():
            restyle(field, "invalid", key in problems)
        return " ".join(f"{_TITLES.get(key, key)}: {why}." for key, why in problems.items())

    def offer_channels(self, channels: list[str] | None) -> None:
        """None on a bench with no switch."""
        self._channel_row.setVisible(channels is not None)
        if [self.channel.itemText(n) for n in range(self.channel.count())] != (channels or []):
            typed = self.channel.currentText()
            self.channel.clear()
            self.channel.addItems(channels or [])
            self.channel.setEditText(typed or self.channel.currentText())

    def show_reading(self, read: BiasRead) -> None:
        reading, self._read_s = read.reading, read.time_s
        self._show_digits(digits(reading.voltage_V, "V"), digits(reading.current_A, "A"), "")
        where = f"Channel {read.bias.channel}. " if read.bias.channel else ""
        self.remark.setText(where + "At the current limit." * reading.in_compliance)
        restyle(self.remark, "tone", "error" if reading.in_compliance else "muted")
        self.current_chart.add(read.time_s, reading.current_A)

    def show_no_reading(self, remark: str) -> None:
        """An old reading must not pass for a present one."""
        self._read_s = None
        self._show_digits("– V", "– A", "muted")
        self.remark.setText(remark)
        restyle(self.remark, "tone", "muted")
        self.current_chart.leave_gap(time.monotonic())

    def let_time_pass(self) -> None:
        if self._read_s is None:
            self.current_chart.leave_gap(time.monotonic())
        elif time.monotonic() - self._read_s > _STALE_S:
            self.show_no_reading("Waiting for a reading.")

    def _show_digits(self, voltage: str, current: str, tone: str) -> None:
        for label, text in ((self.voltage, voltage), (self.current, current)):
            label.setText(text)
            restyle(label, "tone", tone)

    def _field(self, key: str) -> QLineEdit:
        title, unit, text, tip = _FIELDS[key]
        field = QLineEdit(text)
        field.setPlaceholderText(unit)
        field.setAccessibleName(title)
        field.setToolTip(tooltip(tip))
        field.setFixedWidth(field.fontMetrics().horizontalAdvance("-888.8 mA") + 8)
        return field

    def _number(self, key: str) -> float:
        try:
            return read_number(self.fields[key].text().strip(), _FIELDS[key][1])
        except ValueError as error:
            raise ConfigError(str(error), {key: str(error)}) from error

    def _lay_out(self) -> None:
        buttons, metrics = self.buttons, self.fontMetrics()
        buttons["connect"].setMinimumWidth(metrics.horizontalAdvance("Disconnect") + 24)
        setpoint, voltage, limit = self.fields.values()
        heater = Label("Temperature"), setpoint, buttons["hold"], buttons["heater_off"]
        bias = Label("Bias"), voltage, Label("Limit"), limit, self.terminals
        for label, name in ((self.voltage, "Voltage"), (self.current, "Current")):
            label.setAccessibleName(name)
            label.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            label.setFixedWidth(label.fontMetrics().horizontalAdvance("−888.8 mA"))
        readout = row(self.voltage, self.current, self.remark, spacing=16)
        readout.setStretch(2, 1)
        charts = row(self.current_chart, self.temperature_chart, spacing=0)
        charts.setStretch(0, 3)
        charts.setStretch(1, 2)
        layout = column(
            row(*heater, STRETCH, buttons["check"], buttons["connect"]),
            row(*bias, self._channel_row, buttons["bias_on"], buttons["bias_off"], STRETCH),
            readout,
            spacing=4,
        )
        layout.addLayout(charts, 1)
        layout.setContentsMargins(10, 6, 10, 0)
        self.setLayout(layout)
