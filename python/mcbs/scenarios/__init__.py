"""The example scenarios that come with the package."""

from importlib import resources


def examples() -> dict[str, str]:
    """The text of each, by name."""
    files = sorted(resources.files(__name__).iterdir(), key=lambda file: file.name)
    return {
        file.name.removesuffix(".toml"): file.read_text(encoding="utf-8")
        for file in files
        if file.name.endswith(".toml")
    }
