"""Modules that a release had under another name. Importing the old name gives the module of today."""

import importlib
import sys
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

_PACKAGE = "ocsd_spark."

MOVED = {
    "inputs.axes": "inputs.values.axes",
    "inputs.delimited": "inputs.formats.delimited",
    "inputs.flags": "inputs.values.flags",
    "inputs.merging": "inputs.stations.merging",
    "inputs.names": "inputs.values.names",
    "inputs.numbers": "inputs.values.numbers",
    "inputs.osm": "inputs.roads.osm",
    "inputs.parquet": "inputs.formats.parquet",
    "inputs.projection": "inputs.values.projection",
    "inputs.registers": "inputs.stations.registers",
    "inputs.road_classes": "inputs.roads.classes",
    "inputs.sampling": "inputs.formats.sampling",
    "inputs.sheets": "inputs.formats.sheets",
    "inputs.spark.fields": "inputs.spark.scans",
    "inputs.station_columns": "inputs.stations.columns",
    "inputs.streams": "inputs.formats.streams",
    "inputs.text": "inputs.formats.text",
    "inputs.times": "inputs.values.times",
    "inputs.trace_columns": "inputs.traces.columns",
    "inputs.trace_files": "inputs.traces.files",
    "inputs.trace_folder": "inputs.tables.folder",
    "inputs.trace_reader": "inputs.traces.reader",
    "inputs.vectors": "inputs.formats.vectors",
    "optimise.checker": "optimise.evaluation.checker",
    "optimise.demand": "optimise.queueing.events",
    "optimise.feasibility": "optimise.planners.feasibility",
    "optimise.fit": "optimise.planners.fit",
    "optimise.held_out": "optimise.evaluation.held_out",
    "optimise.joint.annealing": "optimise.joint.guide.annealing",
    "optimise.joint.layout": "optimise.joint.samples",
    "optimise.joint.wait_table": "optimise.joint.guide.wait_table",
    "optimise.placement.benders": "optimise.placement.lp.benders",
    "optimise.placement.branching": "optimise.placement.exact.branching",
    "optimise.placement.lagrangian": "optimise.placement.exact.lagrangian",
    "optimise.placement.relaxation": "optimise.placement.lp.relaxation",
    "optimise.placement.remainder": "optimise.placement.exact.remainder",
    "optimise.placement.rounding": "optimise.placement.lp.rounding",
    "optimise.placement.search": "optimise.placement.exact.search",
    "optimise.placement.swaps": "optimise.placement.exact.swaps",
    "optimise.points": "optimise.planners.points",
    "optimise.problem": "optimise.setup.problem",
    "optimise.queues": "optimise.queueing.queues",
    "optimise.roll_out": "optimise.planners.roll_out",
    "optimise.scoring": "optimise.queueing.scoring",
    "optimise.sites": "optimise.setup.sites",
    "optimise.snapping": "optimise.setup.snapping",
    "optimise.terms": "optimise.setup.terms",
    "optimise.time_varying": "optimise.planners.time_varying",
    "optimise.travel": "optimise.setup.travel",
    "optimise.two_stage": "optimise.planners.two_stage",
    "pipeline.cities": "pipeline.run.cities",
    "pipeline.compare": "pipeline.run.compare",
    "pipeline.evaluate_resume": "pipeline.evaluate.resume",
    "pipeline.evaluate_text": "report.terminal.evaluation",
    "pipeline.extract.text": "report.terminal.extraction",
    "pipeline.ledger": "pipeline.run.ledger",
    "pipeline.plan_choice": "pipeline.plan.choice",
    "pipeline.plan_file": "pipeline.plan.own_plan",
    "pipeline.plan_inputs": "pipeline.plan.inputs",
    "pipeline.plan_summary": "pipeline.plan.summary",
    "pipeline.plan_tables": "pipeline.plan.tables",
    "pipeline.plan_terms": "pipeline.plan.terms",
    "pipeline.plan_text": "report.terminal.plan",
    "pipeline.runner": "pipeline.run.runner",
    "report.answer": "report.sections.answer",
    "report.cautions": "report.sections.cautions",
    "report.charts": "report.drawing.charts",
    "report.map_data": "report.drawing.map_data",
    "report.palette": "report.drawing.palette",
    "report.shading": "report.drawing.shading",
    "report.spending": "report.sections.spending",
    "report.stations": "report.sections.stations",
    "report.trust": "report.sections.trust",
    "report.wording": "model.wording",
    "tables": "model.tables",
}


class _Forwarder(MetaPathFinder, Loader):
    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        is_moved = fullname.startswith(_PACKAGE) and fullname.removeprefix(_PACKAGE) in MOVED
        return ModuleSpec(fullname, self) if is_moved else None

    def exec_module(self, module: ModuleType) -> None:
        """Python hands out whatever stands in `sys.modules` once this returns."""
        today = _PACKAGE + MOVED[module.__name__.removeprefix(_PACKAGE)]
        sys.modules[module.__name__] = importlib.import_module(today)


def forward_old_names() -> None:
    sys.meta_path.append(_Forwarder())
