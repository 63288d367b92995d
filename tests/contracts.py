"""An import-linter contract that takes the pages' folders from the catalogue, so that a new one needs no entry."""

from importlinter import Contract, ContractCheck, fields, output

from latent_atlas import catalogue


class PageFolders(Contract):
    """Nothing outside a page's folder imports it, and within it no file imports one that comes later in `order`."""

    order = fields.ListField(subfield=fields.StringField())

    def check(self, graph, verbose):
        broken = [
            f"{importer} -> {imported}"
            for importer in sorted(graph.modules)
            for imported in sorted(graph.find_modules_directly_imported_by(importer))
            if importer.startswith("latent_atlas") and not self._allowed(importer.split("."), imported.split("."))
        ]
        return ContractCheck(kept=not broken, metadata={"broken": broken})

    def _allowed(self, importer, imported):
        if imported[0] != "latent_atlas" or not set(imported[1:2]) & set(catalogue.PAGES):
            return True
        rank = {name: position for position, name in enumerate(self.order)}
        first, second = (rank.get("".join(module[2:3]), -1) for module in (importer, imported))
        return importer[1:2] == imported[1:2] and first >= second

    def render_broken_contract(self, check):
        for line in check.metadata["broken"]:
            output.print_error(line)
