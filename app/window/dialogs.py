"""Questions and file choosers. None is modal, so Output off stays in reach while one is open."""

from collections.abc import Callable
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QDialog, QFileDialog, QMessageBox, QWidget

TOML_FILES = "Settings (*.toml);;All files (*)"


def present(dialog: QDialog) -> None:
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setModal(False)
    dialog.show()


def confirm(parent: QWidget, text: str, yes: str, no: str, then: Callable[[], object]) -> None:
    """Ask, with `no` as the default. A question that is already open is replaced."""
    for earlier in parent.findChildren(QMessageBox):
        earlier.close()
    box = QMessageBox(QMessageBox.Icon.Warning, "Schottky Bench", "", parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(text)
    agree = box.addButton(yes, QMessageBox.ButtonRole.AcceptRole)
    box.setDefaultButton(box.addButton(no, QMessageBox.ButtonRole.RejectRole))
    box.buttonClicked.connect(lambda clicked: then() if clicked is agree else None)
    present(box)


def choose_files(
    parent: QWidget, title: str, start: Path, then: Callable[[list[Path]], object]
) -> None:
    dialog = QFileDialog(parent, title, str(start))
    dialog.setFileMode(QFileDialog.FileMode.ExistingFiles)
    _present_chooser(dialog, then)


def choose_settings(
    parent: QWidget, title: str, start: Path, then: Callable[[Path], object], save: bool = False
) -> None:
    """Choose a TOML file. `start` is the file to suggest."""
    dialog = QFileDialog(parent, title, str(start.parent), TOML_FILES)
    if save:
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix("toml")
        dialog.selectFile(start.name)
    else:
        dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    _present_chooser(dialog, lambda paths: then(paths[0]))


def choose_folder(parent: QWidget, title: str, start: Path, then: Callable[[Path], object]) -> None:
    dialog = QFileDialog(parent, title, str(start))
    dialog.setFileMode(QFileDialog.FileMode.Directory)
    dialog.setOption(QFileDialog.Option.ShowDirsOnly)
    _present_chooser(dialog, lambda paths: then(paths[0]))


def _present_chooser(dialog: QFileDialog, then: Callable[[list[Path]], object]) -> None:
    dialog.accepted.connect(lambda: then([Path(name) for name in dialog.selectedFiles()]))
    present(dialog)
