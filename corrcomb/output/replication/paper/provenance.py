"""What an exhibit of the paper records about how it was made."""

from corrcomb.replication.paper.config import Config
from corrcomb.replication.spf.quarters import label


def command_for(name: str, tag: str) -> str:
    """The paper's own exhibits have the same bytes, whichever command writes them."""
    return "" if tag else f"corrcomb {name}, or corrcomb replicate"


def config_settings(config: Config) -> str:
    def survey(last: int | None) -> str:
        return f"the {label(last) if last else 'newest'} survey"

    own = [
        f"for {name} with {survey(last)}"
        for name, last in config.last_survey.items()
        if name != "default"
    ]
    ends = ", and ".join([f"The data end with {survey(config.last_survey.get('default'))}", *own])
    spells = [
        f"The exclusion called {name} runs from {label(spell.start)} to {label(spell.end)}."
        for name, spell in config.exclusions.items()
    ]
    return " ".join([f"{ends}.", *(spells or ["No period is excluded."])])
