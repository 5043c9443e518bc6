"""Run any command or public function from one dict of keywords, and tell what a setting did.

This is the machinery of tests/cli/test_every_setting.py.
"""

import contextlib
import inspect
import io
import json
import re
import tempfile
import warnings
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
import yaml
from typer.main import get_command

import corrcomb
from corrcomb.api import survey
from corrcomb.cli.main import program, run
from corrcomb.errors import DataUnavailableError

BAD_INPUT = 2
NO_DATA = 3
_FILES_ASKED_FOR = ("check", "no_write", "xlsx", "plot", "report")


@dataclass(frozen=True)
class Result:
    """What a user gets from one run."""

    refusal: str = ""
    numbers: object = None
    """The tables that were written or returned, or else what was printed."""
    look: object = None
    """All else: the screen, the account of the reading, the files' names, and the LaTeX."""
    warnings: list[str] = field(default_factory=list)


@contextlib.contextmanager
def _in_an_empty_folder(keywords):
    """Yield the keywords, after writing a config that is given as a dict to a file."""
    with tempfile.TemporaryDirectory() as root:
        folder = Path(root, "work")
        folder.mkdir()
        if isinstance(keywords.get("config"), dict):
            Path(root, "mine.yaml").write_text(yaml.safe_dump(keywords["config"], sort_keys=False))
            keywords = keywords | {"config": "../mine.yaml"}
        with contextlib.chdir(folder):
            yield keywords


def _files():
    return {str(path): path.read_bytes() for path in sorted(Path().rglob("*")) if path.is_file()}


def _words_without_echoes(text):
    """Drop the warnings, and what merely repeats the settings: commands, and hashes in names."""
    text = re.sub(r"(?m)^(Warning: .*|More: .*|.*corrcomb [a-z].*)$", "", text)
    return re.sub(r"-[0-9a-f]{6}\b", "", text).split()


def _tables(files):
    tables = [content for name, content in files.items() if name.endswith((".csv", ".yaml"))]
    books = [io.BytesIO(content) for name, content in files.items() if name.endswith(".xlsx")]
    return tables or [
        s.to_csv() for book in books for s in pd.read_excel(book, None, engine="openpyxl").values()
    ]


def _look(screen, files):
    texts = [screen, *files]
    for name, content in files.items():
        if name.endswith(".tex"):
            texts.append(content.decode())
        elif name.endswith(".run.json"):
            texts += json.loads(content)["settings"]
    return [_words_without_echoes(text) for text in texts]


class Command:
    """A command of the program."""

    def __init__(self, command):
        self.name = command.name
        self.options = {option.name: option for option in command.params}

    def __repr__(self):
        return self.name

    def spell(self, keyword):
        return self.options[keyword].opts[0]

    def _words(self, keyword, value):
        flag = self.spell(keyword)
        if not flag.startswith("-"):
            return [str(value)]
        if isinstance(value, bool):
            return [flag] if value else self.options[keyword].secondary_opts[:1]
        if isinstance(value, dict):
            value = ",".join(f"{name}={one}" for name, one in value.items())
        return [f"{flag}={one}" for one in (value if isinstance(value, list) else [value])]

    def _run(self, keywords):
        words = [word for item in keywords.items() for word in self._words(*item)]
        out = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True)
        err = io.StringIO()
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
            status = run([self.name, *words])
        return status, out.buffer.getvalue().decode(), err.getvalue()

    def __call__(self, keywords):
        with _in_an_empty_folder(keywords) as keywords:
            if keywords.get("check"):  # There must be something to compare with.
                self._run({k: v for k, v in keywords.items() if k not in _FILES_ASKED_FOR})
            status, out, err = self._run(keywords)
            files = _files()
        if status == BAD_INPUT:
            return Result(refusal=err)
        screen = f"{out}\n{err}"
        printed = _words_without_echoes(out)
        numbers = err if status == NO_DATA and not printed else _tables(files) or printed
        return Result("", numbers, _look(screen, files), re.findall(r"(?m)^Warning: .*$", screen))


class Function:
    """A public function. Its keywords are given by the names that the commands have for them."""

    RENAMED = (("data", "file"), ("methods", "method"), ("round", "decimals"))

    def __init__(self, function):
        self.function = function
        self.name = function.__name__.replace("_", "-")
        parameters = inspect.signature(function).parameters
        names = [name for name, one in parameters.items() if one.kind is not one.VAR_KEYWORD]
        if len(names) < len(parameters):
            names += survey.SurveyOptions.__annotations__
        self.options = {dict(self.RENAMED).get(name, name): name for name in names}

    def __repr__(self):
        return f"{self.function.__name__}()"

    def spell(self, keyword):
        return self.options[keyword]

    def _run(self, keywords):
        """Return the result's tables, and its account of the reading."""
        result = self.function(**{self.options[k]: value for k, value in keywords.items()})
        if isinstance(result, corrcomb.BacktestResult):
            return [result.scores, result.detail], [result.reading, repr(result)]
        if isinstance(result, corrcomb.FitResult):
            tables = [result.terms]
            if keywords.keys() & {"floor", "ceiling"}:  # These are kept for `predict`.
                tables.append(result.predict(keywords["file"].with_name("future.csv")))
            return tables, [result.reading]
        if not isinstance(result, pd.DataFrame):
            return [], [repr(result)]
        return [result], [result.attrs.get("reading", "")]

    def __call__(self, keywords):
        with (
            _in_an_empty_folder(keywords) as keywords,
            warnings.catch_warnings(record=True) as seen,
        ):
            warnings.simplefilter("always", corrcomb.CorrcombWarning)
            try:
                tables, texts = self._run(keywords)
            except DataUnavailableError as error:
                return Result(numbers=str(error))
            except corrcomb.CorrcombError as error:
                return Result(refusal=str(error))
            look = _look("\n".join(texts), _files())
        return Result("", [t.to_csv() for t in tables], look, [str(one.message) for one in seen])


COMMANDS = {name: Command(one) for name, one in get_command(program()).commands.items()}
_PUBLIC = [getattr(corrcomb, name) for name in corrcomb.__all__]
FUNCTIONS = {one.__name__: Function(one) for one in _PUBLIC if inspect.isfunction(one)}


def effect(before, after, spelling, *, of_look=False):
    """Tell what a setting did: "changed", "named", "ignored", "changed but denied" or "refused".

    `spelling` is a pattern for the setting's name in a warning. A setting is *denied* if a warning
    says that it has no effect. If `of_look`, a change need not reach the numbers.
    """
    if after.refusal:
        return f"refused: {after.refusal}"
    new = [warning for warning in after.warnings if warning not in before.warnings]
    if before.numbers != after.numbers:
        denials = [warning.partition(" no effect")[0] for warning in new if " no effect" in warning]
        return "changed but denied" if any(re.search(spelling, d) for d in denials) else "changed"
    if any(re.search(spelling, warning) for warning in new):
        return "named"
    return "changed" if of_look and before.look != after.look else "ignored"
