// An import's progress. When its job ends the whole page is loaded again, since the heading and the buttons change too.

import { request } from "./fragments.js";
import { follow, stateOf } from "./live.js";

const POLL_MS = 3000;

export default function (element) {
  const find = (state) => state?.jobs.find(({ id }) => id === Number(element.dataset.job));

  follow("jobs", element, (state) => {
    const job = find(state);
    if (!job || job.status === "pending") return;
    if (job.status !== "running") return location.reload();
    if (job.progress) element.querySelector("progress").value = job.progress;
    element.querySelector("[data-note]").textContent = job.note;
  });

  // For when the websocket cannot tell us: a proxy may not pass it on.
  setInterval(async () => {
    const text = find(stateOf("jobs")) ? null : await request(location.href).catch(() => null);
    if (!text) return;
    const latest = new DOMParser().parseFromString(text, "text/html").querySelector("main .job");
    if (latest) element.replaceChildren(...latest.children);
    else location.reload();
  }, POLL_MS);
}
