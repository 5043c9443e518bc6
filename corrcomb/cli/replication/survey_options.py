"""The options that say where survey data and settings come from."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, TypeVar

from typer import Option

from corrcomb.cli.console import fingerprint, note, progress
from corrcomb.cli.parsing import items
from corrcomb.errors import InputError

if TYPE_CHECKING:
    from corrcomb.output.exhibit import Exhibit
    from corrcomb.replication.paper.config import Config, GridConfig
    from corrcomb.replication.spf.source import SurveySource

Schema = TypeVar("Schema", bound="GridConfig")

DataDir = Annotated[
    Path, Option(metavar="DIR", envvar="CORRCOMB_DATA_DIR", help="The folder of the Fed's files.")
]
Offline = Annotated[bool, Option("--offline", help="Never download.")]
Demo = Annotated[bool, Option("--demo", help="Use a synthetic survey instead of the Fed's.")]
Variables = Annotated[
    list[str] | None, Option("--var", metavar="V...", help="Survey variables, such as UNEMP.")
]
File = Annotated[Path | None, Option(metavar="PATH", help="Read this survey file, not the folder.")]
ConfigName = Annotated[
    str, Option("--config", metavar="NAME", help="paper, latest, or the path of a config.")
]
LastSurvey = Annotated[str | None, Option(metavar="QUARTER", help="Ignore later surveys.")]
Horizon = Annotated[
    int | None, Option(min=0, max=4, metavar="H", help="Quarters ahead: 1, or 0 for a nowcast.")
]
Growth = Annotated[
    bool | None, Option("--growth/--no-growth", help="RGDP and INDPROD as growth rates.")
]
Gamma = Annotated[
    list[str] | None, Option(metavar="G...", help="Fixed factors, or FIRST:LAST:STEP.")
]
Guard = Annotated[
    bool | None,
    Option("--guard/--no-guard", help="Clip outliers instead of excluding COVID from training."),
]
Corrects = Annotated[
    Literal["mean", "median"] | None, Option(help="What is corrected; the mean by default.")
]
Stars = Annotated[
    bool | None, Option("--stars/--no-stars", help="Mark where a gain or loss is significant.")
]
Test = Annotated[
    Literal["robust", "dm"] | None,
    Option(help="The test of the stars: robust by default, as Diebold-Mariano rejects too often."),
]


@dataclass(frozen=True)
class Data:
    data_dir: DataDir = Path("data")
    offline: Offline = False
    demo: Demo = False

    def source(self, file: Path | None = None, *, logged: bool = True) -> "SurveySource":
        from corrcomb.replication.spf.opening import open_source

        if self.demo and file:
            raise InputError("--demo replaces the data, so it cannot go with --file.")
        bar = partial(progress, logged=logged)
        return open_source(self.data_dir, file, note, offline=self.offline, demo=self.demo, bar=bar)

    def tags(self, file: Path | None = None) -> list[object]:
        return [self.demo and "demo", file and f"from-{file.stem}"]

    def labelled(self, exhibit: "Exhibit", config: "Config | None" = None) -> "Exhibit":
        """Attach the config for the run record, and mark the exhibit if it is synthetic."""
        exhibit = replace(exhibit, config=config.model_dump(mode="json") if config else None)
        return exhibit.as_synthetic() if self.demo else exhibit


def variables(asked: list[str] | None, source: "SurveySource", usual: Sequence[str]) -> list[str]:
    from corrcomb.replication.spf.opening import chosen_variables

    return chosen_variables(items(asked), source, usual)


def settings(
    name: str, last_survey: str | None = None, usual: str = "paper"
) -> "tuple[Config, list[object]]":
    """Return the config, and the parts of a file name that set it apart from the usual one."""
    from corrcomb.replication.paper.config_file import built_in, load_config

    config = load_config(name)
    own = name if name in built_in() else f"{Path(name).stem}-{fingerprint(config)}"
    return config.up_to(last_survey), [name != usual and own, last_survey and f"to-{last_survey}"]


Caption = Annotated[str | None, Option(metavar="TEXT", help="The caption of the LaTeX table.")]
Digits = Annotated[
    int | None, Option(min=0, max=10, metavar="N", help="Decimals to print. The CSV has all.")
]
Tabular = Annotated[
    bool | None,
    Option("--tabular/--no-tabular", help="Write LaTeX without a float, caption or notes."),
]


@dataclass(frozen=True)
class Typesetting:
    """The flags that change how a table is printed, and none of its numbers."""

    caption: Caption = None
    digits: Digits = None
    tabular: Tabular = None

    def applied_to(self, config: "Schema") -> "Schema":
        """Let these flags overrule a config."""
        return config.overruled(**asdict(self))


@dataclass(frozen=True)
class Look(Typesetting):
    """The same, for a table that can show stars."""

    stars: Stars = None
    test: Test = None

    def applied_to(self, config: "Schema") -> "Schema":
        """Let these flags overrule a config. Naming a test asks for stars."""
        stars = True if self.test and self.stars is None else self.stars
        return super().applied_to(config).overruled(stars=stars)


def star_tags(config: "GridConfig") -> list[object]:
    return [config.stars and "stars", config.stars and config.test != "robust" and config.test]


def typesetting_tags(config: "GridConfig") -> list[object]:
    """Return the parts of a file name that keep a table set otherwise from replacing the usual."""
    return [
        config.digits is not None and f"digits{config.digits}",
        config.tabular and "tabular",
        config.caption is not None and f"caption-{fingerprint(config.caption)}",
    ]
