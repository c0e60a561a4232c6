"""What the report and a notebook's cell both say of a result, and the templates that lay it out."""

from functools import cache
from typing import Any

import jinja2
from markupsafe import Markup

from rbb_sym.results.record import Result
from rbb_sym.views import scene, table, wording
from rbb_sym.views.terminal import printable


@cache
def _templates() -> jinja2.Environment:
    """Whatever is not marked as markup is escaped."""
    return jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: value if isinstance(value, Markup) else printable(str(value)),
        trim_blocks=True,
        lstrip_blocks=True,
    )


def render(template: str, result: Result, **more: Any) -> str:
    page = _templates().get_template(template)
    shown = [i for i, region in enumerate(result.regions) if region.designs or region.score_lower is not None]
    return page.render(result=result, wording=wording, regions=[_region(result, i) for i in shown], **more)


def _region(result: Result, index: int) -> dict[str, Any]:
    region = result.regions[index]
    explanation = result.explanations[region.best.index] if region.best else None
    hope = table.hope_in(explanation, index) if explanation else None
    header, rows = table.spans(region, hope, everything=False) if region.designs else ([], [])
    return {
        "title": table.region_title(result, index),
        "colour": scene.colour(index),
        "designs": region.designs,
        "header": header,
        "rows": rows,
        "verdict": wording.verdict(hope) if hope else "",
        "remarks": table.explained(explanation, everything=False) if explanation else [],
        "proved": wording.region_promises(result, region),
    }
