"""Renders a result as one page that opens offline."""

from sensorfront.result import Result


def render_report(result: Result) -> str:
    """The HTML of a run's report."""
    import jinja2

    loader = jinja2.PackageLoader("sensorfront.report", "templates")
    template = jinja2.Environment(loader=loader, autoescape=True).get_template("report.html")
    return template.render(result=result, record=result.record)
