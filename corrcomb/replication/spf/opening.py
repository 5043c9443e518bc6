"""The source that a command's or a function's options ask for."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from corrcomb.replication.spf.catalog import Product
from corrcomb.replication.spf.demo import Demo
from corrcomb.replication.spf.source import Files, Source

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
) -> Source:
    """Only with a progress `bar` are downloads shown and reported."""

    @cache
    def downloader() -> "Downloader":
        from corrcomb.replication.spf.download import Downloader

        return Downloader(folder, bar) if bar else Downloader(folder)

    def download(product: Product) -> None:
        downloader().fetch(product)
        if bar:
            report(f"Saved {folder / product.name}")

    return Demo() if demo else Files(folder, file, None if offline else download, report)
