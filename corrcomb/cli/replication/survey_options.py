"""The options that say where survey data and settings come from."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from corrcomb.cli.console import fingerprint, note, progress
from corrcomb.cli.parsing import items
from corrcomb.errors import InputError

if TYPE_CHECKING:
    from corrcomb.output.exhibit import Exhibit
    from corrcomb.replication.paper.config import Config
    from corrcomb.replication.spf.source import Source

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
Horizon = Annotated[int, Option(min=0, max=4, metavar="H", help="Quarters ahead; 0 is a nowcast.")]
Growth = Annotated[bool, Option("--growth", help="RGDP and INDPROD as growth rates.")]


@dataclass(frozen=True)
class Data:
    data_dir: DataDir = Path("data")
    offline: Offline = False
    demo: Demo = False

    def source(self, file: Path | None = None) -> "Source":
        from corrcomb.replication.spf.opening import open_source

        if self.demo and file:
            raise InputError("--demo replaces the data, so it cannot go with --file.")
        return open_source(
            self.data_dir, file, note, offline=self.offline, demo=self.demo, bar=progress
        )

    def tags(self, file: Path | None = None) -> list[object]:
        return [self.demo and "demo", file and f"from-{file.stem}"]

    def labelled(self, exhibit: "Exhibit") -> "Exhibit":
        return exhibit.as_synthetic() if self.demo else exhibit


def variables(asked: list[str] | None, source: "Source", usual: Sequence[str]) -> list[str]:
    from corrcomb.replication.spf.opening import chosen_variables

    return chosen_variables(items(asked), source, usual)


def settings(name: str, last_survey: str | None = None) -> "tuple[Config, list[object]]":
    """The config, and the parts of a file name that set it apart from `paper`."""
    from corrcomb.replication.paper.config_file import built_in, load_config

    config = load_config(name)
    own = name if name in built_in() else f"{Path(name).stem}-{fingerprint(config)}"
    return config.up_to(last_survey), [name != "paper" and own, last_survey and f"to-{last_survey}"]
