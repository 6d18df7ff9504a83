"""Any outcome as one self-contained HTML page, laid out by a file in `templates/`."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from mvsk_pyomo.output.figures import in_base64
from mvsk_pyomo.reports.kinds.base import Report
from mvsk_pyomo.reports.plots.figures import row_of

_TEMPLATES = Environment(
    loader=PackageLoader("mvsk_pyomo.reports"),
    autoescape=True,
    trim_blocks=True,
    undefined=StrictUndefined,
)


def to_html(report: Report) -> str:
    """Besides the report's own values, a template gets `notes`, `mandate` and two kinds of image.

    `plot()` draws the report's figure, and `panel(draw)` draws one small panel, which can be
    read on a phone too. `page.html` puts any title of the user's above the template's own.
    """
    return _TEMPLATES.get_template(report.template).render(
        {"notes": report.notes, **report.page()},
        own_title=report.title,
        mandate=report.mandate,
        plot=lambda: in_base64(report.figure),
        panel=lambda draw: in_base64(lambda: row_of([draw], 5.2, 3.5)),
    )
