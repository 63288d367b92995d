// The browser's half of chart.py. Streamlit calls the default export whenever the figure or the theme changes.

// Figures are laid out for a page this wide. On a narrower one they shrink whole, so that labels do not collide.
const DESIGN_WIDTH = 940;
const SMALLEST_SCALE = 0.5;

const FULL_SCREEN = {
  name: "Full screen",
  icon: { width: 24, height: 24, path: "M2 2h8v3H5v5H2zM14 2h8v8h-3V5h-5zM2 14h3v5h5v3H2zM19 14h3v8h-8v-3h5z" },
  click: (plot) => (document.fullscreenElement ? document.exitFullscreen() : plot.parentElement.requestFullscreen()),
};

function template(element) {
  const style = getComputedStyle(element);
  const [ink, paper] = ["text", "background"].map((part) => style.getPropertyValue(`--st-${part}-color`).trim());
  const faded = (opacity) => style.color.replace(/rgba?\((\d+, \d+, \d+).*/, `rgba($1, ${opacity})`);
  const font = { family: style.fontFamily, color: faded(0.78), size: 12 };
  const axis = {
    gridcolor: faded(0.1),
    zerolinecolor: faded(0.2),
    linecolor: faded(0.2),
    tickfont: { size: 12 },
    title: { font: { size: 13 }, standoff: 14 },
    automargin: true,
  };
  const side = { gridcolor: faded(0.2), linecolor: faded(0.7) };
  return {
    layout: {
      font,
      margin: { pad: 6 },
      legend: { valign: "top", font: { size: 12, color: ink } },
      hoverlabel: { bgcolor: paper, bordercolor: faded(0.25), font },
      xaxis: { ...axis, showgrid: false, zeroline: false },
      yaxis: axis,
      ternary: { bgcolor: paper, aaxis: side, baxis: side, caxis: side },
    },
  };
}

function mount(parent) {
  const frame = parent.appendChild(document.createElement("div"));
  frame.className = "chart-frame";
  frame.role = "figure";
  const plot = frame.appendChild(document.createElement("div"));
  const chart = { frame, plot, revision: 0, queue: Promise.resolve() };
  chart.observer = new ResizeObserver(() => schedule(chart));
  chart.observer.observe(frame);
  return chart;
}

// Drawings run one at a time, and each draws the latest request, so a burst of changes costs one drawing.
function schedule(chart) {
  chart.queue = chart.queue.then(() => draw(chart)).catch(console.error);
}

function fit(frame, plot, { height, fluid }) {
  const page = document.fullscreenElement ?? frame.closest("[data-testid=stMain]") ?? document.body;
  const scale = fluid ? 1 : Math.min(Math.max(page.clientWidth / DESIGN_WIDTH, SMALLEST_SCALE), 1);
  frame.style.height = `${Math.round(height * scale)}px`;
  Object.assign(plot.style, { width: `${100 / scale}%`, transform: `scale(${scale})`, transformOrigin: "0 0" });
  return scale;
}

async function draw(chart) {
  window.plotlyReady ??= import(new URL(chart.data.library, location.href).href);
  await window.plotlyReady;
  const { frame, plot, data } = chart;
  const scale = fit(frame, plot, data);
  const [width, height] = [frame.clientWidth, frame.clientHeight].map((length) => Math.round(length / scale));
  const look = { width, height, template: template(frame) };
  const wanted = JSON.stringify([look, data.config]) + data.figure;
  if (!width || wanted === chart.drawn) return;

  const figure = JSON.parse(data.figure);
  // While the revision holds, Plotly takes every array as unchanged, and keeps the viewer's zoom.
  const content = JSON.stringify(figure, (name, value) => (["name", "annotations"].includes(name) ? null : value));
  const revision = chart.revision + (content !== chart.content);
  Object.assign(chart, { content, revision, drawn: wanted });
  const layout = { ...figure.layout, ...look, datarevision: revision, uirevision: revision };
  const config = { ...data.config, modeBarButtonsToAdd: [FULL_SCREEN] };
  // An update would leave a longer animation's last frames behind.
  await Plotly[figure.frames ? "newPlot" : "react"](plot, { ...figure, layout, config });
  plot.removeAllListeners("plotly_click");
  plot.on("plotly_click", ({ points: [point] }) => chart.clicked(point.customdata));
}

export default function ({ data, parentElement, setTriggerValue }) {
  parentElement.chart ??= mount(parentElement);
  const { chart } = parentElement;
  chart.data = data;
  chart.frame.ariaLabel = data.alt;
  fit(chart.frame, chart.plot, data);
  chart.clicked = (target) => data.clickable && target !== undefined && setTriggerValue("click", [target].flat()[0]);
  schedule(chart);
  return () => {
    chart.observer.disconnect();
    chart.frame.remove();
    delete parentElement.chart;
    chart.queue.then(() => window.Plotly?.purge(chart.plot));
  };
}
