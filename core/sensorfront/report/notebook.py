"""A result that shows its report in a notebook."""

from html import escape

from sensorfront.report.page import render_report
from sensorfront.results.run_result import RunResult

_MOST_DESIGNS = 500


class NotebookResult(RunResult):
    """What `run` and `load` give to a user."""

    def _repr_html_(self) -> str:
        """The report, in a frame that keeps its styles and scripts out of the notebook."""
        page = escape(render_report(self, designs=min(len(self), _MOST_DESIGNS)))
        return (
            '<iframe title="sensorfront report" sandbox="allow-scripts allow-downloads" '
            f'style="width:100%;height:80vh;border:0" srcdoc="{page}"></iframe>'
        )
