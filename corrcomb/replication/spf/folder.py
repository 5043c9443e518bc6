"""Find the Fed's files in a folder, and read one as the product it is meant to be."""

from dataclasses import replace
from pathlib import Path

from corrcomb.errors import InputError
from corrcomb.notes import option
from corrcomb.readers.sources.books import Book
from corrcomb.replication.spf.catalog import Product
from corrcomb.replication.spf.surveys import Surveys, read_surveys
from corrcomb.replication.spf.vintages import FirstReleases, read_first_releases


def find(folder: Path, name: str) -> Path | None:
    """Find the file with this name in any letter case, preferring the exact spelling."""
    try:
        paths = sorted(folder.iterdir(), key=lambda path: (path.name != name, path.name))
    except FileNotFoundError:
        return None
    except OSError as error:
        raise InputError(
            f"Cannot list {folder}: {error.strerror}. Check {option('data_dir')}."
        ) from None
    return next((path for path in paths if path.name.casefold() == name.casefold()), None)


def candidates(folder: Path, product: Product) -> list[Path]:
    """List the files that may hold a product: the one that `fetch` renews first, and CSV last."""
    names = [product.name, *product.other_names]
    names += [name.removesuffix(".xlsx") + suffix for suffix in (".xls", ".csv") for name in names]
    return [path for name in names if (path := find(folder, name))]


def read_product(book: Book, product: Product) -> Surveys | FirstReleases:
    """Read a workbook as the product that is wanted.

    Individual answers can stand in for their mean or median. Any other mismatch is refused.
    """
    if product.kind == "vintages":
        return read_first_releases(book)
    surveys = read_surveys(book, product.variable)
    if surveys.kind == product.kind:
        return surveys
    if surveys.assumed and product.kind == "median":
        return replace(surveys, kind="median")
    if surveys.kind == "individual":
        return surveys.aggregated(product.kind)
    remedy = (
        f"It has no ID column. Use {product.name}."
        if product.kind == "individual"
        else f"Use {option('consensus', surveys.kind)}, or {product.name}."
    )
    raise InputError(f"{book.name} holds {surveys.kind} forecasts, not {product.kind}. {remedy}")
