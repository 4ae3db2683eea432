import sys
from pathlib import Path

from . import block_files, keywords, manual

ROOT = Path(__file__).parents[2]


def texts() -> dict[Path, str]:
    """What each generated file must hold."""
    return {
        ROOT / "python/wcslp/_keywords.pyi": keywords.text(),
        **{ROOT / "grc" / name: text for name, text in block_files.texts().items()},
        **manual.texts(sorted((ROOT / "docs").rglob("*.md"))),
    }


if __name__ == "__main__":
    try:
        wanted = texts()
    except ValueError as error:
        sys.exit(f"scripts/generate: {error}")
    for file, text in wanted.items():
        if not file.exists() or file.read_text("utf-8") != text:
            file.write_text(text, "utf-8")
            print("wrote", file.relative_to(ROOT))
