// Counts over time, as stacked bars. Each line has the colour of its entry in the legend.

import { axis, colour, draw, whole } from "./drawing.js";

export default function (figure) {
  const { ticks, spans, lines } = JSON.parse(figure.querySelector("script").textContent);
  const entries = figure.querySelectorAll(".legend > li");

  draw(figure.querySelector("canvas"), () => ({
    type: "bar",
    data: {
      labels: ticks,
      datasets: lines
        .map(({ name, counts }, n) => ({ label: name, data: counts, backgroundColor: colour(entries[n], "--fill"), borderRadius: 2, maxBarThickness: 44 }))
        .filter(({ data }) => data.some(Boolean)),
    },
    tooltip: { callbacks: { title: ([{ dataIndex }]) => spans[dataIndex], label: ({ dataset, raw }) => `${dataset.label}: ${whole(raw)}` } },
    options: {
      datasets: { bar: { categoryPercentage: 0.9, barPercentage: 0.88 } },
      scales: {
        x: axis(figure, { stacked: true }),
        y: axis(figure, { stacked: true, lines: true, min: 0, suggestedMax: 4, ticks: { precision: 0, maxTicksLimit: 5 } }),
      },
    },
  }));
}
