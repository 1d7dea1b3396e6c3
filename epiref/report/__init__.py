"""Results out: terminal, Markdown, CSV, LaTeX, HTML, JSON and figures. Nothing is computed."""
