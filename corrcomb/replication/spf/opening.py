"""Open the source that a command's or a function's options ask for."""

from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from corrcomb.replication.spf.catalog import Product, variable_name
from corrcomb.replication.spf.demo import Demo
from corrcomb.replication.spf.source import Files, SurveySource

if TYPE_CHECKING:
    from corrcomb.replication.spf.download import Downloader, ProgressBar


def open_source(
    folder: Path,
    file: Path | None,
    report: Callable[[str], object],
    *,
    offline: bool,
    demo: bool,
    bar: "ProgressBar | None" = None,
) -> SurveySource:
    """Open the Fed's files or the synthetic survey. Downloads are reported only with a `bar`."""

    @cache
    def downloader() -> "Downloader":
        from corrcomb.replication.spf.download import Downloader

        return Downloader(folder, bar) if bar else Downloader(folder)

    def download(product: Product) -> None:
        downloader().fetch(product)
        if bar:
            report(f"Saved {folder / product.name}")

    return Demo() if demo else Files(folder, file, None if offline else download, report)


def chosen_variables(
    asked: Sequence[object], source: SurveySource, usual: Sequence[str]
) -> list[str]:
    """Return the variables that were asked for, or else the usual ones.

    If a single file was named, the usual ones are cut down to those that the file holds.
    """
    if asked:
        return list(dict.fromkeys(variable_name(str(name)) for name in asked))
    held = source.variables_in_file() if isinstance(source, Files) else []
    return [name for name in usual if name in held] or held[:1] or list(usual)
