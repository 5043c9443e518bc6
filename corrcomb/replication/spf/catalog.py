"""Facts about the survey: its variables, base years, file names and addresses."""

from dataclasses import dataclass
from typing import Literal

from corrcomb.errors import InputError, suggest
from corrcomb.replication.spf.quarters import quarter

Kind = Literal["mean", "median", "individual", "vintages"]

BASE_URL = "https://www.philadelphiafed.org/-/media/FRBP/Assets/Surveys-And-Data"
DOWNLOAD_PAGE = "https://www.philadelphiafed.org/surveys-and-data/data-files"
_SURVEY = "survey-of-professional-forecasters"
PAPER_VARIABLES = ("UNEMP", "RGDP", "INDPROD", "CPI")

SHUTDOWN_SURVEY = quarter("2025Q4")
"""This survey fell in a government shutdown, so the panel had to estimate most recent outcomes."""

_NATIONAL_ACCOUNTS = "1976Q1 1986Q1 1992Q1 1996Q1 1999Q4 2004Q1 2009Q3 2013Q3 2018Q3 2023Q4"
_PRODUCTION = "1971Q4 1985Q3 1990Q2 1997Q1 2003Q1 2006Q1 2010Q3 2015Q3 2021Q3"


@dataclass(frozen=True)
class Variable:
    title: str
    new_bases: str = ""
    """The first survey on each new base year. Older forecasts are never rescaled."""
    published_in_shutdown: bool = False
    vintage_file: str | None = None

    @property
    def unit(self) -> str:
        if self.title.endswith("percent"):
            return "Percent, annual rate" if "inflation" in self.title else "Percent"
        if self.title.startswith("real"):
            return "Billions of base-year dollars"
        if self.new_bases:
            return "Index, base year = 100"
        return {"payroll employment": "Thousands", "housing starts": "Millions"}.get(
            self.title, "Billions of dollars"
        )

    def base_changes(self) -> list[int]:
        return [quarter(text) for text in self.new_bases.split()]


VARIABLES = {
    "UNEMP": Variable("unemployment rate, percent"),
    "RGDP": Variable("real GDP", _NATIONAL_ACCOUNTS, vintage_file="ROUTPUTQvQd.xlsx"),
    "INDPROD": Variable("industrial production", _PRODUCTION, vintage_file="iptMvMd.xlsx"),
    "CPI": Variable("CPI inflation, percent", published_in_shutdown=True),
    "CORECPI": Variable("core CPI inflation, percent", published_in_shutdown=True),
    "PCE": Variable("PCE inflation, percent"),
    "COREPCE": Variable("core PCE inflation, percent"),
    "TBILL": Variable("3-month Treasury rate, percent", published_in_shutdown=True),
    "TBOND": Variable("10-year Treasury rate, percent", published_in_shutdown=True),
    "BOND": Variable("Aaa bond yield, percent", published_in_shutdown=True),
    "BAABOND": Variable("Baa bond yield, percent", published_in_shutdown=True),
    "NGDP": Variable("nominal GDP"),
    "PGDP": Variable("GDP price index", _NATIONAL_ACCOUNTS),
    "CPROF": Variable("corporate profits"),
    "EMP": Variable("payroll employment"),
    "HOUSING": Variable("housing starts"),
    "RCONSUM": Variable("real consumption", _NATIONAL_ACCOUNTS),
    "RNRESIN": Variable("real nonresidential investment", _NATIONAL_ACCOUNTS),
    "RRESINV": Variable("real residential investment", _NATIONAL_ACCOUNTS),
    "RFEDGOV": Variable("real federal spending", _NATIONAL_ACCOUNTS),
    "RSLGOV": Variable("real state and local spending", _NATIONAL_ACCOUNTS),
    "RCBI": Variable("real change in inventories", _NATIONAL_ACCOUNTS),
    "REXPORT": Variable("real net exports", _NATIONAL_ACCOUNTS),
}

GROWTH_VARIABLES = tuple(name for name, facts in VARIABLES.items() if facts.vintage_file)


def outcome_caveats(variable: str) -> list[str]:
    """Return a caveat for profits, whose history column is no published figure."""
    if variable != "CPROF":
        return []
    return ["CPROF's outcomes are the panel's own estimates, as profits are published later."]


def variable_name(text: str) -> str:
    """Return a survey variable's name in capitals, or refuse a name that the survey lacks."""
    name = text.strip().upper()
    if name not in VARIABLES:
        hint = suggest(name, VARIABLES)
        raise InputError(f"{text!r} is not a survey variable with quarterly forecasts. {hint}")
    return name


@dataclass(frozen=True)
class Product:
    """A file that the Fed publishes."""

    kind: Kind
    variable: str
    address: str
    """The file's address, relative to `BASE_URL`."""
    other_names: tuple[str, ...] = ()
    """Other files that hold the same data, the preferred first."""

    @property
    def name(self) -> str:
        return self.address.rpartition("/")[2]

    @property
    def stand_in(self) -> "Product | None":
        """The larger file to download if this one cannot be had: that of all variables."""
        if self.kind != "individual":
            return None
        return Product(self.kind, self.variable, f"{_SURVEY}/historical-data/SPFmicrodata.xlsx")


def product(kind: Kind, variable: str) -> Product:
    """Return the Fed's file that holds this kind of data on a variable."""
    if kind == "vintages":
        name = VARIABLES[variable].vintage_file
        if not name:
            choices = " and ".join(GROWTH_VARIABLES)
            raise InputError(
                f"Growth rates exist for {choices}, not {variable}. Choose one of those."
            )
        return Product(kind, variable, f"real-time-data/data-files/xlsx/{name}")
    if kind == "individual":
        address = f"{_SURVEY}/data-files/files/Individual_{variable}.xlsx"
        return Product(kind, variable, address, ("SPFmicrodata.xlsx", "Individual_forecast.xlsx"))
    others = (f"{kind}_{variable}_Level.xlsx", f"{kind}_forecast.xlsx")
    return Product(kind, variable, f"{_SURVEY}/historical-data/{kind}Level.xlsx", others)
