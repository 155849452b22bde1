"""The Qt window. Importing this package loads nothing, so that headless work needs no Qt."""

import os

# A lab may have set this for its own programs, and two Qts in one process crash without a word.
os.environ["PYQTGRAPH_QT_LIB"] = "PyQt6"
