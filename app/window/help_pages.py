"""The Help menu's pages. They need no network, which a bench PC often lacks."""

import html
from collections.abc import Callable
from importlib.metadata import version

from PyQt6.QtWidgets import QDialog, QTextBrowser, QWidget

from app.window.commands import MENUS
from app.window.widgets import dialogs
from app.window.widgets.basic import column
from procedures import user_folder
from schottky.registry import METHODS, SERIES_METHODS

Rows = list[tuple[str, str]]


def _first_steps() -> Rows:
    return [
        ("1  Connect", "Leave Dry run on to rehearse. Or switch it off, give each instrument its "
         "address, press Test, and set the limits that your sample can take."),
        ("2  Set up", "Give the sample's material and size, the sweep and the temperatures. "
         "Point at a field to read what it means."),
        ("Start", "Each point is saved as it is measured. Output off (F12) always works. "
         "A run that is stopped or cut off can be resumed."),
        ("Series", "From three temperatures up, Answer gives the true barrier and says what "
         "it rests on. One curve's barrier is only the apparent one."),
        ("Methods", "One sweep by every method. Drag the shaded band to set the fit window."),
        ("Plots", "Scroll to zoom, drag to pan, double-click to see all. Right-click to copy the "
         "plot or to type its axis limits."),
        ("Old data", "Drop files or a run folder on the window, even during a run."),
    ]  # fmt: skip


def _keys() -> Rows:
    commands = [command for menu in MENUS.values() for command in menu if command]
    return [
        (keys, f"{words.replace('&', '').rstrip('…')}. {explanation}")
        for _, words, keys, explanation in commands
        if keys
    ]


def _references() -> Rows:
    return [(one.title, one.reference) for one in (*METHODS.values(), *SERIES_METHODS.values())]


def _about() -> Rows:
    return [
        ("Version", version("schottky-bench")),
        ("Settings", str(user_folder())),
        ("Manual", "README.md and the docs folder, where the program's source is."),
    ]


PAGES: dict[str, tuple[str, Callable[[], Rows]]] = {
    "help_steps": ("First steps", _first_steps),
    "help_keys": ("Keys", _keys),
    "help_references": ("Methods and their sources", _references),
    "help_about": ("About Schottky Bench", _about),
}


class HelpPage(QDialog):
    def __init__(self, parent: QWidget, title: str, rows: Rows) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.text = QTextBrowser()
        lines = (
            f"<tr><td><b>{html.escape(name)}</b></td><td>{html.escape(words)}</td></tr>"
            for name, words in rows
        )
        self.text.setHtml(f'<table cellpadding="4">{"".join(lines)}</table>')
        self.setLayout(column(self.text))
        self.resize(620, 380)


def show_page(parent: QWidget, name: str) -> None:
    title, rows = PAGES[name]
    dialogs.present(HelpPage(parent, title, rows()))
