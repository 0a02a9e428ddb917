"""Find `grammar/` and `templates/`, in a checkout and in an installed wheel."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
_ROOT = PACKAGE / "_files" if (PACKAGE / "_files").is_dir() else PACKAGE.parent

GRAMMAR = _ROOT / "grammar" / "seq.lark"
TEMPLATES = _ROOT / "templates"
