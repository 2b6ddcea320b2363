"""The cases, tables and study that ship with phess. SOURCES.md gives their origins."""

from pathlib import Path

BUNDLED_FOLDER = Path(__file__).resolve().parent
