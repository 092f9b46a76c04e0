"""On the path of the manual's examples: shrinks each case that `app.api` loads."""

import importlib.machinery
import math
import os
import sys

MOST_CELLS = 4000


def shrunk(case):
    from app.case.load import with_overrides

    changes = {"optimizer.max_iterations": 2, "output.picture": False, "output.report": False}
    changes["output.step"] = False
    if case.optimizer.strategy == "auto":
        changes["optimizer.strategy"] = "admm"
    if cells := case.mesh.cells:
        # A common divisor keeps the edges of most cut-outs and loads on the nodes.
        common = math.gcd(*cells)
        factors = [one for one in range(1, common + 1) if common % one == 0]
        enough = (one for one in factors if math.prod(cells) / one ** len(cells) <= MOST_CELLS)
        factor = next(enough, common)
        changes["mesh.cells"] = [count // factor for count in cells]
    return with_overrides(with_overrides(case, changes), os.environ["DOCS_OVERRIDES"].split())


class Hook(importlib.machinery.PathFinder):
    @classmethod
    def find_spec(cls, name, path=None, target=None):
        if name != "app.api":
            return None
        spec = super().find_spec(name, path, target)
        execute = spec.loader.exec_module

        def execute_and_patch(module):
            execute(module)
            load = module.load_case
            module.load_case = lambda *arguments, **options: shrunk(load(*arguments, **options))

        spec.loader.exec_module = execute_and_patch
        return spec


if "DOCS_OVERRIDES" in os.environ:
    sys.meta_path.insert(0, Hook)
