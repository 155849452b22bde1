"""Find out whether the window can open, before Qt aborts the process trying."""

import ctypes
import os
import re
import subprocess
import sys

# Debian's and Ubuntu's package for each library that Qt needs and PyQt6 does not bring.
_PACKAGES = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libfontconfig.so.1": "libfontconfig1",
    "libdbus-1.so.3": "libdbus-1-3",
    "libxkbcommon.so.0": "libxkbcommon0",
}
_X11_PACKAGES = {
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
    "libX11-xcb.so.1": "libx11-xcb1",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-xkb.so.1": "libxcb-xkb1",
}
_TRIAL = "from PyQt6.QtWidgets import QApplication; QApplication([])"


def has_display() -> bool:
    if sys.platform != "linux":
        return True
    # Qt's offscreen platform shows nothing, but is chosen on purpose by whoever sets it.
    return any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")))


def qt_problem() -> str | None:
    """Why Qt cannot start and what to install, or None if it can."""
    if sys.platform != "linux":
        return None
    trial = subprocess.run([sys.executable, "-P", "-c", _TRIAL], capture_output=True, check=False)
    if trial.returncode == 0:
        return None
    return explain_qt_failure(trial.stderr.decode(errors="replace"))


def explain_qt_failure(complaint: str) -> str:
    missing = [
        package
        for library, package in (_PACKAGES | _X11_PACKAGES).items()
        if re.search(rf"{re.escape(library)}: ", complaint) or not _loads(library)
    ]
    if missing:
        return (
            "The window needs system libraries that are not installed. On Debian or Ubuntu:\n"
            f"  sudo apt install {' '.join(missing)}"
        )
    lines = [line for line in complaint.splitlines() if line and not line.startswith("Traceback")]
    return f"Qt cannot start: {lines[0] if lines else 'it gives no reason'}\nCheck DISPLAY."


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True
