"""Writes the pages."""

from tools.references.pages import FOLDER, generate

for name, text in generate().items():
    (FOLDER / name).parent.mkdir(parents=True, exist_ok=True)
    (FOLDER / name).write_text(text, encoding="utf-8", newline="\n")
