from pathlib import Path

from . import keywords

(Path(__file__).parents[2] / "python/wcslp/_keywords.pyi").write_text(keywords.text())
