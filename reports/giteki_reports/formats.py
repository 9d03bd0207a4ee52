"""Writes a run's report in any format and language."""

import pkgutil
from pathlib import Path

from giteki_methods.records import Run
from giteki_protocols.errors import InputError
from giteki_protocols.files.settings import unknown
from giteki_reports.evidence import digest_of
from giteki_reports.language import LANGUAGES
from giteki_reports.subject import Subject

# Named, not imported, since each brings a heavy library.
_RENDERERS = {"html": "html:render_html", "pdf": "pdf:render_pdf", "xlsx": "xlsx:render_xlsx", "csv": "flat:render_csv"}
FORMATS = tuple(_RENDERERS)


def render(run: Run, file_format: str, lang: str, digest: str | None = None) -> bytes:
    """`digest` is that of the folder that the run was read from, if it was."""
    for what, name, known in (("format", file_format, FORMATS), ("language", lang, LANGUAGES)):
        if name not in known:
            raise InputError(unknown(what, name, list(known)))
    renderer = pkgutil.resolve_name(f"giteki_reports.{_RENDERERS[file_format]}")
    return bytes(renderer(Subject(run, lang, digest or digest_of(run))))


def write_report(run: Run, file_format: str, lang: str, path: Path, digest: str | None = None) -> None:
    """An earlier file of that name is replaced only by a whole report."""
    content, partial = render(run, file_format, lang, digest), path.parent / f".{path.name}.partial"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_bytes(content)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
