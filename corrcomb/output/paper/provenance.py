"""What an exhibit of the paper records about how it was made."""

from corrcomb.paper.config import Config
from corrcomb.spf.quarters import label


def command_for(name: str, tag: str) -> str:
    """The paper's own exhibits have the same bytes, whichever command writes them."""
    return "" if tag else f"corrcomb {name}, or corrcomb replicate"


def config_settings(config: Config) -> str:
    ends = [
        f"{name} {label(last) if last else 'newest'}" for name, last in config.last_survey.items()
    ]
    spells = [f"{name} {label(s.start)}-{label(s.end)}" for name, s in config.exclusions.items()]
    return f"Last survey: {', '.join(ends)}. Exclusions: {', '.join(spells) or 'none'}."
