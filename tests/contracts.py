"""A contract for import-linter: a package is entered only through its `__init__`."""

from importlinter import Contract, ContractCheck, output


def _owner(module):
    """The package that may import `module`, or None if any may."""
    parts = module.split(".")
    return parts[1] if any(part.startswith("_") for part in parts[2:]) else None


class PrivateModules(Contract):
    def check(self, graph, verbose):
        entries = [
            f"{importer} -> {module}"
            for module in sorted(graph.modules)
            if (owner := _owner(module))
            for importer in sorted(graph.find_modules_that_directly_import(module))
            if importer.split(".")[1:2] != [owner]
        ]
        return ContractCheck(kept=not entries, metadata={"entries": entries})

    def render_broken_contract(self, check):
        for entry in check.metadata["entries"]:
            output.print_error(f"{entry}: export the name from the package's __init__.")
