"""Saved solutions: the file format, and recognising the problem that a file belongs to."""

from liedp.storage.file_format import write
from liedp.storage.reading import read

__all__ = ["read", "write"]
