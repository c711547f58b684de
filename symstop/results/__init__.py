"""Solutions, derivations and tables, and their text, Markdown, LaTeX, JSON and plots."""
