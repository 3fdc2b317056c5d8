"""The pages' templates. Every value that they show is escaped."""

from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined, Template


@cache
def template(name: str) -> Template:
    """The template NAME.html.jinja, compiled once."""
    environment = Environment(
        loader=PackageLoader("tnprep.reports", ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    return environment.get_template(f"{name}.html.jinja")
