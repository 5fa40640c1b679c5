from schemas.generator import FOLDER, files

wanted = files()
for path in FOLDER.glob("*.json"):
    if path.name not in wanted:
        path.unlink()
for name, text in wanted.items():
    (FOLDER / name).write_text(text, encoding="utf-8", newline="\n")
