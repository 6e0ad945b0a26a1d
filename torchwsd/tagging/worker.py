"""One tagging process. Its arguments are a model's file and, as JSON, the modules and options that load it."""

import json
import sys
from functools import cache
from importlib import import_module
from typing import Any

from torchwsd.parallel.answer import serve
from torchwsd.parallel.processes import collect_garbage_less


def main(model: str, options: str) -> None:
    # The imports come with the first request, so that a failure among them is reported as its error.
    @cache
    def load_tagger() -> Any:
        from torchwsd.api import load

        modules, running = json.loads(options)
        for module in modules:
            import_module(module)
        return load(model, **running)

    def handle(request: Any) -> Any:
        from torchwsd.tagging.requests import answer

        return answer(load_tagger().model, load_tagger().analyzer, request)

    serve(handle, model)


if __name__ == "__main__":
    collect_garbage_less()
    main(*sys.argv[1:])
