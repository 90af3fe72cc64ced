// Chart.js, which the theme loads, in the console's colours.

const drawn = new Map();

/** A custom property's colour as a canvas needs it, with light-dark() settled. */
export function colour(element, property) {
  const probe = element.appendChild(document.createElement("i"));
  probe.style.color = `var(${property})`;
  const { color } = getComputedStyle(probe);
  probe.remove();
  return color;
}

export const whole = (count) => count.toLocaleString("en-GB");

/** An axis with quiet lettering. Only one that counts has lines across the chart. */
export function axis(element, { lines = false, ticks = {}, ...options } = {}) {
  return {
    border: { display: false },
    grid: { display: lines, color: colour(element, "--line"), drawTicks: false },
    ticks: { color: colour(element, "--muted"), font: { family: "Inter", size: 11 }, maxRotation: 0, autoSkipPadding: 16, padding: 6, ...ticks },
    ...options,
  };
}

function paint(canvas, describe) {
  const { options, tooltip, ...chart } = describe();
  const [ink, line, surface] = ["--ink", "--line-strong", "--surface"].map((name) => colour(canvas.parentElement, name));
  const look = { backgroundColor: surface, titleColor: ink, bodyColor: ink, borderColor: line, borderWidth: 1, padding: 10, boxPadding: 4 };
  const plugins = { legend: { display: false }, tooltip: { ...look, ...tooltip } };
  const interaction = { mode: "index", intersect: false };
  Chart.getChart(canvas)?.destroy();
  new Chart(canvas, { ...chart, options: { animation: false, maintainAspectRatio: false, locale: "en-GB", interaction, plugins, ...options } });
}

/** Draw what `describe` returns, now and whenever the theme changes. */
export function draw(canvas, describe) {
  for (const old of drawn.keys()) {
    if (old.isConnected) continue;
    Chart.getChart(old)?.destroy();
    drawn.delete(old);
  }
  if (!canvas.isConnected) return;
  drawn.set(canvas, describe);
  paint(canvas, describe);
}

new MutationObserver(() => drawn.forEach((describe, canvas) => draw(canvas, describe))).observe(document.documentElement, { attributeFilter: ["class"] });
