// Precision, recall and hits against a number's value. Beside the editor, a click or a row's button puts a value there.

import { axis, colour, draw, whole } from "./drawing.js";

const percent = (ratio) => `${Math.round(1000 * ratio) / 10}%`;

export default async function (root) {
  const { logic, present, points } = JSON.parse(root.querySelector("script").textContent);
  const canvas = root.querySelector("canvas");
  const buttons = [...root.querySelectorAll("[data-value]")];
  const editor = document.getElementById("rule-editor") && (await import("./editor/editor.js")).editor;
  let marked = points.findIndex(({ value }) => value === present);

  const marker = {
    id: "marker",
    afterDatasetsDraw({ ctx, chartArea, scales }) {
      if (marked < 0) return;
      ctx.fillStyle = colour(root, "--ink");
      ctx.fillRect(scales.x.getPixelForValue(marked) - 0.5, chartArea.top, 1, chartArea.height);
    },
  };
  const curve = (label, name, fill) => {
    const ink = colour(root, fill);
    return { type: "line", label, data: points.map((point) => point[name]), borderColor: ink, backgroundColor: ink, borderWidth: 2, pointRadius: 2, clip: false };
  };
  const describe = () => ({
    type: "bar",
    plugins: [marker],
    data: {
      labels: points.map(({ value }) => String(value)),
      datasets: [
        curve("Precision", "precision", "--fill-1"),
        curve("Recall", "recall", "--fill-2"),
        { label: "Hits", yAxisID: "hits", data: points.map(({ hits }) => hits), backgroundColor: colour(root, "--fill-faint"), borderRadius: 2 },
      ],
    },
    tooltip: { callbacks: { label: ({ dataset, raw }) => `${dataset.label}: ${dataset.yAxisID === "hits" ? whole(raw) : raw === null ? "none" : percent(raw)}` } },
    options: {
      scales: {
        x: axis(root),
        y: axis(root, { lines: true, min: 0, max: 1, ticks: { stepSize: 0.25, callback: percent } }),
        hits: axis(root, { position: "right", min: 0, suggestedMax: 4, ticks: { precision: 0, maxTicksLimit: 6, callback: whole } }),
      },
    },
  });
  draw(canvas, describe);
  if (!editor) return;

  // A value comes with the whole text, so it is offered only while that would undo no other edit.
  function refresh() {
    if (!root.isConnected) return stop();
    const isOriginal = editor.text === logic;
    marked = points.findIndex((point) => (isOriginal ? point.value === present : point.logic === editor.text));
    const isOutdated = marked < 0 && !isOriginal;
    root.querySelector("[data-outdated]").hidden = !isOutdated;
    root.querySelector("[data-hint]").hidden = isOutdated;
    root.classList.toggle("applicable", !isOutdated);
    buttons.forEach((button, n) => Object.assign(button, { disabled: isOutdated, ariaPressed: n === marked }));
    const [row, frame] = [buttons[marked]?.closest("tr"), root.querySelector(".scroller")];
    if (row && !frame.contains(document.activeElement)) frame.scrollTop = row.offsetTop - frame.clientHeight / 2;
    Chart.getChart(canvas)?.draw();
  }

  buttons.forEach((button, n) => {
    button.addEventListener("click", () => {
      editor.text = points[n].logic;
      document.getElementById("announcer").textContent = `The editor now has ${points[n].value}`;
    });
    button.addEventListener("keydown", (event) => {
      const next = buttons[n + { ArrowUp: -1, ArrowDown: 1 }[event.key]];
      if (!next) return;
      event.preventDefault();
      next.focus();
    });
  });
  canvas.addEventListener("click", ({ offsetX }) => buttons[Chart.getChart(canvas).scales.x.getValueForPixel(offsetX)]?.click());
  const stop = editor.onChange(refresh);
  refresh();
}
