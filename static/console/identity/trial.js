// The panel that tries facts on the builder's rule, whenever either changes.

import { request } from "../fragments.js";

const PAUSE_MS = 200;

export default function (panel) {
  const builder = document.getElementById("builder");
  const findings = panel.querySelector("[data-findings]");
  const typed = new Map(); // kept while a fact's input is away, as when its condition is renamed and renamed back
  let timer, latest;

  function show(answer) {
    const [facts, present] = [answer, panel].map((each) => each.querySelector("[data-facts]"));
    // Only when the rule reads other facts, since replacing an input would take the cursor from it.
    if (facts.dataset.facts !== present.dataset.facts) {
      const focused = present.contains(document.activeElement) && document.activeElement.name;
      present.replaceWith(facts);
      if (focused) panel.elements[focused]?.focus();
    }
    findings.replaceChildren(...answer.querySelector("[data-findings]").children);
  }

  async function run() {
    const sent = (latest = request(panel.getAttribute("action"), new URLSearchParams([...new FormData(builder), ...typed])));
    const [answer] = await Promise.allSettled([sent]);
    if (sent !== latest) return;
    findings.classList.remove("stale");
    if (answer.status === "fulfilled") return show(Object.assign(document.createElement("div"), { innerHTML: answer.value }));
    findings.replaceChildren(Object.assign(document.createElement("p"), { className: "field-error", textContent: answer.reason.message }));
  }

  function runSoon() {
    findings.classList.add("stale");
    latest = null;
    clearTimeout(timer);
    timer = setTimeout(run, PAUSE_MS);
  }

  builder.addEventListener("input", runSoon);
  panel.addEventListener("input", ({ target }) => {
    typed.set(target.name, target.value);
    runSoon();
  });
  panel.addEventListener("submit", (event) => event.preventDefault());
  run();
}
