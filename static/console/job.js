// A job's progress. When the job ends, its fragment is loaded again to show the result.

import { load } from "./fragments.js";
import { follow, stateOf } from "./live.js";

const POLL_MS = 3000;

export default function (form) {
  const find = (state) => state?.jobs.find(({ id }) => id === Number(form.dataset.job));
  const hasEnded = (job) => !["pending", "running"].includes(job.status);
  const reload = () => load(form.closest("[data-fragment]"), form.getAttribute("action"));

  follow("jobs", form, (state) => {
    const job = find(state);
    if (!job) return;
    if (hasEnded(job)) return reload();
    if (job.progress) form.querySelector("progress").value = job.progress;
    form.querySelector("[data-note]").textContent = job.status === "pending" ? "Waiting for a worker" : job.note || `${Math.floor(100 * job.progress)}%`;
  });

  // For when the websocket cannot tell us: a proxy may not pass it on.
  const timer = setInterval(() => {
    if (!form.isConnected) return clearInterval(timer);
    const job = find(stateOf("jobs"));
    if ((!job || hasEnded(job)) && form.closest("[data-fragment]").ariaBusy !== "true") reload();
  }, POLL_MS);
}
