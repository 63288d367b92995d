"""One self-contained HTML page per run, to hand to people who will not open the dashboard."""

import html
import json
from collections.abc import Sequence
from string import Template
from typing import Any

import plotly.io
from plotly.offline import get_plotlyjs

from latent_atlas.analysis.base import Context, Outcome
from latent_atlas.analysis.checks import Check
from latent_atlas.analysis.verdicts import whole_verdict
from latent_atlas.figures import maps, theme
from latent_atlas.runs.archive import Run
from latent_atlas.runs.exports import settings_of
from latent_atlas.runs.spelling import to_text

MARKS = {"good": "✓", "caution": "!", "note": "i"}
PAGE = Template("""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline';
  img-src data: blob:; connect-src data:">
<link rel="icon" href="data:,"><title>$title</title>
<style>
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2530; max-width: 1000px; margin: 2rem auto; padding: 0 1rem }
h1, h2 { font-family: Georgia, serif; line-height: 1.2; break-after: avoid } h2 { margin-top: 2rem }
.finding { font-size: 1.2rem } .small { color: #5b6675; font-size: .9rem } .notes { white-space: pre-wrap }
.simulated { background: #fdf0d5; padding: .2rem .6rem; border-radius: .3rem }
section, li, tr { break-inside: avoid } td { padding: .1rem 1.5rem .1rem 0; vertical-align: top }
ul.verdict { list-style: none; padding: 0 } ul.verdict li { margin: .4rem 0 }
ul.verdict span { display: inline-block; width: 1.2rem; font-weight: bold }
.good { color: #00795a } .caution { color: #b34f00 } .note { color: #5b6675 }
@media print { body { width: 1000px; margin: 0; zoom: .68; print-color-adjust: exact } .modebar { display: none } }
$map_style
</style><script>$plotly</script></head><body>
<p class="small">Latent Atlas · $data $simulated</p><h1>$title</h1><p class="finding">$finding</p>$notes
$figures
<h2>How far to trust it</h2><ul class="verdict">$verdict</ul>
<h2>Data</h2><p>$credit</p><ul>$remarks</ul>
<h2>Method and settings</h2><p>$method</p><table class="small">$settings</table>
<script type="module">
const config = $config;
for (const [id, figure] of Object.entries($charts)) Plotly.newPlot(id, figure.data, figure.layout, config);
$map_script
const parcels = $parcels;
for (const [id, spec] of Object.entries($maps)) {
  new AtlasMap(document.getElementById(id)).show(spec, parcels[spec.ground], parcels[spec.values]);
}
</script></body></html>
""")


def _in_script(value: Any) -> str:
    """JSON that cannot close its script element."""
    return json.dumps(value).replace("<", "\\u003c")


def _plain(panel: theme.Panel) -> Any:
    return json.loads(plotly.io.to_json(panel.figure.update_layout(template=plotly.io.templates["plotly_white"])))


def _settings_rows(outcome: Outcome) -> str:
    specs, rows = outcome.request.analysis.specs, []
    for name, value in settings_of(outcome).items():
        if value or value == 0 or getattr(specs.get(name), "automatic", ""):
            label = specs[name].label if name in specs else "Steps"
            shown = ", ".join(value) if isinstance(value, list | tuple) else to_text(value)
            rows.append(f"<tr><td>{html.escape(label)}</td><td>{html.escape(shown)}</td></tr>")
    return "".join(rows)


def report(run: Run, outcome: Outcome, context: Context, verdict: Sequence[Check] = ()) -> bytes:
    analysis, data, safe = run.request.analysis, run.request.data, html.escape
    panels = analysis.figures.headline(outcome, run.groups, context.part(0, 2))
    checks = verdict or whole_verdict(outcome, context.part(1, 2))
    figures = {f"figure-{i}": panel for i, panel in enumerate(panels)}
    drawn = {name: panel for name, panel in figures.items() if isinstance(panel, maps.Map)}
    credit = f"{data.label}. {data.credit or 'Supplied by the author of this report.'}"
    towns = "".join({f" {each.ground.credit}" for each in drawn.values()})
    label = " (simulated data)" * data.simulated
    return PAGE.substitute(
        title=safe(run.name or analysis.question),
        data=safe(data.label),
        simulated='<b class="simulated">Simulated data</b>' * data.simulated,
        finding=safe(outcome.finding(run.groups)),
        notes=f'<p class="notes">{safe(run.notes)}</p>' * bool(run.notes),
        figures="\n".join(
            f'<section><h2>{safe(p.title)}{label}</h2><div id="{name}"></div></section>' for name, p in figures.items()
        ),
        verdict="".join(
            f'<li><span class="{c.level}">{MARKS[c.level]}</span><b>{safe(c.title)}.</b> {safe(c.detail)}</li>'
            for c in checks
        ),
        credit=safe(credit + towns),
        remarks="".join(f"<li>{safe(note)}</li>" for note in (outcome.prepared.remarks if outcome.prepared else ())),
        method=safe((outcome.write_up(run.groups) or [analysis.method])[0]),
        settings=_settings_rows(outcome),
        plotly=get_plotlyjs(),
        config=json.dumps(theme.config() | {"responsive": True}),
        charts=_in_script({name: _plain(panel) for name, panel in figures.items() if name not in drawn}),
        map_style=(maps.SCRIPTS / "map.css").read_text(encoding="utf-8") if drawn else "",
        map_script=maps.as_one_script() if drawn else "",
        parcels=_in_script({key: {"text": text} for each in drawn.values() for key, text in each.parcels().items()}),
        maps=_in_script({name: each.spec(name, credit, simulated=data.simulated) for name, each in drawn.items()}),
    ).encode()
