"""Runs the notebooks in place, so that their stored outputs are current."""

from pathlib import Path

import nbformat
from nbclient import NotebookClient

for path in sorted(Path(__file__).parent.glob("*.ipynb")):
    notebook = nbformat.read(path, as_version=4)
    nbformat.write(NotebookClient(notebook, record_timing=False).execute(), path)
