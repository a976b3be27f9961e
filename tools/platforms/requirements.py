"""What the tests need, as a list that can be installed before the project is built."""

import re
import tomllib

from tools.lowest import PROJECT

_LINTERS = "mypy", "ruff"


def for_tests() -> list[str]:
    project = tomllib.loads((PROJECT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    own_extras, *others = extras["test"]
    wanted = ["pip", *project["dependencies"], *others]
    for name in re.findall(r"\w+(?=[],])", own_extras):
        wanted += extras[name]
    return [requirement for requirement in wanted if requirement not in _LINTERS]
