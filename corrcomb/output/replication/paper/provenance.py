"""What an exhibit of the paper records about how it was made."""

from corrcomb.replication.paper.config import Config


def command_for(name: str, tag: str) -> str:
    """Name both commands for the paper's own exhibits, so that either writes the same bytes."""
    return "" if tag else f"corrcomb {name}, or corrcomb replicate"


def config_settings(config: Config) -> str:
    def survey(last: str | None) -> str:
        return f"the {last or 'newest'} survey"

    own = [
        f"for {name} with {survey(last)}"
        for name, last in config.last_survey.items()
        if name != "default"
    ]
    ends = ", and ".join([f"The data end with {survey(config.last_survey.get('default'))}", *own])
    spells = [
        f"The exclusion called {name} runs from {spell.start} to {spell.end}."
        for name, spell in config.exclusions.items()
    ]
    return " ".join([f"{ends}.", *(spells or ["No period is excluded."])])
