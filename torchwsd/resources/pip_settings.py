"""The environment in which pip downloads: the user's indexes, uv's too, without their rules for installing."""

import os
import re
import sys
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

# These settings of pip's govern what it installs, which here is nothing. Variables overrule its configuration files.
_PIP_OVERRIDES = {"PIP_CONSTRAINT": os.devnull, "PIP_REQUIRE_HASHES": "0", "PIP_REQUIRE_VIRTUALENV": "0"}
_PIP_UNSET = ("PIP_ONLY_BINARY", "PIP_NO_BINARY", "PIP_REQUIREMENT", "PIP_BUILD_CONSTRAINT", "PIP_USER", "PIP_TARGET")


def pip_environment() -> dict[str, str]:
    kept = {name: value for name, value in os.environ.items() if name not in _PIP_UNSET}
    return {**_uv_indexes(), **kept, **_PIP_OVERRIDES}


def _uv_indexes() -> dict[str, str]:
    """Where uv gets packages, as pip's variables: from uv's own, and in an environment of uv's from its files."""
    default = ""
    extra: list[str] = []
    links: list[str] = []
    for settings in reversed(list(_uv_settings())):  # the nearest file wins
        indexes = [index for index in settings.get("index", ()) if "url" in index and not index.get("explicit")]
        named = next((index["url"] for index in indexes if index.get("default")), "")
        default = named or settings.get("index-url") or default
        extra += [
            *settings.get("extra-index-url", ()),
            *(index["url"] for index in indexes if not index.get("default")),
        ]
        links += settings.get("find-links", ())
    get = os.environ.get
    extra += f"{get('UV_INDEX', '')} {get('UV_EXTRA_INDEX_URL', '')}".split()
    found = {
        "PIP_INDEX_URL": [get("UV_DEFAULT_INDEX") or get("UV_INDEX_URL") or default],
        "PIP_EXTRA_INDEX_URL": extra,
        "PIP_FIND_LINKS": [*links, *get("UV_FIND_LINKS", "").split(",")],
    }
    # uv lets an address follow `name=`.
    joined = {name: " ".join(re.sub(r"^[\w.-]+=", "", url) for url in urls).strip() for name, urls in found.items()}
    return {name: value for name, value in joined.items() if value}


def _uv_settings() -> Iterator[dict[str, Any]]:
    try:
        made_by_uv = re.search(r"^uv *=", Path(sys.prefix, "pyvenv.cfg").read_text(errors="replace"), re.M)
    except OSError:
        return
    if not made_by_uv or os.environ.get("UV_NO_CONFIG"):
        return
    user = os.environ.get("APPDATA" if os.name == "nt" else "XDG_CONFIG_HOME") or Path.home() / ".config"
    project = Path(sys.prefix).parent
    files = [project / "uv.toml", project / "pyproject.toml", Path(user, "uv/uv.toml"), Path("/etc/uv/uv.toml")]
    for file in [Path(named)] if (named := os.environ.get("UV_CONFIG_FILE")) else files:
        with suppress(OSError, ValueError):
            settings = tomllib.loads(file.read_text(encoding="utf-8"))
            settings = settings.get("tool", {}).get("uv", {}) if file.name == "pyproject.toml" else settings
            yield settings | settings.get("pip", {})
