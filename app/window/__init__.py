"""The Qt window. Importing this package loads nothing, so that headless work needs no Qt."""
