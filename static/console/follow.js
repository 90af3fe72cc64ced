// Loads an element's fragment again whenever its data-topic changes.

import { load } from "./fragments.js";
import { follow } from "./live.js";

const RETRY_MS = 500;
const followed = new WeakSet();

export default function (element) {
  const fragment = element.closest("[data-fragment]");
  if (!fragment || followed.has(fragment)) return;
  followed.add(fragment);
  let timer;

  // Rows must not move under the pointer or take the focus away with them, and a hidden tab needs nothing.
  function refresh() {
    clearTimeout(timer);
    const isInUse = fragment.querySelector("tr:hover, :focus-visible") || fragment.ariaBusy === "true";
    if (isInUse || document.hidden) timer = setTimeout(refresh, RETRY_MS);
    else load(fragment);
  }

  follow(element.dataset.topic, fragment, refresh);
}
